"""Folders of results."""

from __future__ import annotations

import os
from pathlib import Path

SEARCH = ("results.csv", "summary.json")
INSPECTION = "inspect.json"


def protect(directory: str | os.PathLike[str], force: bool) -> Path:
    """The folder, unless it holds results that are not to be replaced."""
    folder = Path(directory)
    if not force and any((folder / name).exists() for name in (*SEARCH, INSPECTION)):
        raise FileExistsError(f"{folder} already holds results; pass force=True to replace them")
    return folder
