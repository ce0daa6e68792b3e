"""The search of a whole survey, and its results."""

from __future__ import annotations

import errno
import io
import json
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._nst import Folder
from ._options import Options, resolve
from ._tables import as_file

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from typing_extensions import Unpack


class Results:
    """What a search found. Its warnings are also raised, as `UserWarning`."""

    summary: dict[str, Any]
    """The content of `summary.json`: the verdict, the warnings, the counts and the settings."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.summary = json.loads(folder.summary())
        for warning in self.summary["warnings"]:
            warnings.warn(warning, stacklevel=3)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of `results.csv`, best first. Ids are text."""
        import pyarrow.parquet as pq

        table: pd.DataFrame = pq.ParquetFile(io.BytesIO(self._folder.table())).read().to_pandas()
        return table

    def plot(self, ax: Axes | None = None) -> Figure | SubFigure:
        """Draws the number of curves at or above each score, for both templates, and returns the figure.

        Real periods lift the periodic line above the null template's 68% band.
        """
        import matplotlib.pyplot as plt
        import numpy as np

        ax = ax or plt.subplots(layout="constrained")[1]
        periodic, null = (np.sort(self.table[name].dropna())[::-1] for name in ("score", "null_score"))
        ranks = np.arange(1, len(null) + 1)
        ax.fill_between(*self._folder.null_band(), color="#d55e00", alpha=0.2, lw=0)
        ax.plot(null, ranks, "--", color="#d55e00", label="null template")
        ax.plot(periodic, ranks, color="#0072b2", label="periodic template")
        if mocks := self.summary.get("simulations"):
            ax.plot(
                mocks["thresholds"],
                mocks["mock_median"],
                ":",
                color="black",
                label="mocks of the noise model",
            )
        ax.set(yscale="log", ylim=(0.7, 1.5 * max(len(null), 2)), ylabel="curves at or above")
        ax.set_xlabel(f"score ({self.summary['settings']['statistic']})")
        ax.legend(frameon=False)
        return ax.figure

    def save(self, directory: str | os.PathLike[str], *, force: bool = False, parquet: bool = False) -> Path:
        """Writes the folder that `nst-cli search` would, report included, and returns its path.

        Raises `FileExistsError` if results are there already, unless `force` is set.
        """
        folder = Path(directory)
        if not force and any(
            (folder / name).exists() for name in ("results.csv", "summary.json", "inspect.json")
        ):
            raise FileExistsError(f"{folder} already holds results; pass force=True to replace them")
        self._folder.save(folder, parquet)
        return folder

    def __repr__(self) -> str:
        return f"<nst.Results: {self.summary['verdict']}>"


def search(data: Any, *, threads: int | None = None, **options: Unpack[Options]) -> Results:
    """Scores every curve with both templates, and says which are significant.

    `data` is a path or a list of paths, to files or folders in any format that `nst-cli` reads, or
    a pandas, nested-pandas, Arrow or astropy table, long or with one row for each object. Columns
    are detected as in a file. The keywords are the command's flags, such as ``preset="paper"``,
    ``fdr=0.05`` or ``value_column="psfFlux"``; `catalog` may be a table too.
    """
    if threads is not None and threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    job = resolve(options)
    paths = list(data) if isinstance(data, list | tuple) else [data]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        for path in paths:
            if not os.path.exists(path):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
        return Results(job.search(paths, True, threads or 0))
    with as_file(data) as file:
        folder = job.search([file], False, threads or 0)
    return Results(folder)
