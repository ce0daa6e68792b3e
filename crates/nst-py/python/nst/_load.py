"""Stored results, opened again."""

from __future__ import annotations

import os
from pathlib import Path

from ._folders import INSPECTION, SEARCH
from ._inspection import Inspection
from ._nst import Folder
from ._survey import Results


def load(directory: str | os.PathLike[str]) -> Results | Inspection:
    """Opens the folder of a search or of an inspection, as the command or `save` wrote it in any release."""
    folder = Path(directory)
    if any((folder / name).exists() for name in SEARCH):
        return Results(Folder.read(folder))
    if (folder / INSPECTION).exists():
        return Inspection(folder)
    raise FileNotFoundError(
        f"{folder} holds neither {SEARCH[0]} nor {INSPECTION}; name the folder of a result"
    )
