"""One object in depth."""

from __future__ import annotations

import io
import json
import math
import os
import tempfile
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arrays import stacked
from ._csv import read_exactly
from ._display import Progress, image, notice
from ._fit import FIT_FILES, Fitted
from ._folders import INSPECTION, SEARCH, protect
from ._options import Options, resolve, thread_count
from ._tables import as_files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from typing_extensions import Unpack

# What an inspection's folder holds. The file by which it is known is written last.
FILES = ("figures/*.svg", "report.html", "periodogram.csv", "portrait.json", *FIT_FILES, INSPECTION)
# The figures that a notebook shows.
SHOWN = ("light_curve", "oscillation", "periodograms", "spectrum", "residuals")


class Inspection(Fitted):
    """What there is to say of one object."""

    summary: dict[str, Any]
    """The content of `inspect.json`: the fit, the peaks, the p-values and the settings."""
    verdict: str
    """The answer: one sentence, and then whatever else there is to say, each on a line of its own."""
    warnings: list[str]
    """Reasons to doubt it."""

    def __init__(self, folder: Path) -> None:
        paths = (path for pattern in FILES for path in sorted(folder.glob(pattern)))
        super().__init__({path.relative_to(folder).as_posix(): path.read_bytes() for path in paths})
        try:
            self.summary = json.loads(self._files[INSPECTION])
            self.period: float = self.summary["fit"]["period"]
            """The most probable period, in days; for an oscillation, its centre."""
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(
                f"{folder / INSPECTION} is damaged ({error}); inspect the object again"
            ) from None
        self.period_error: float | None = self.summary["fit"]["period_error"]
        self.amplitude: float = self.summary["fit"]["amplitude"]
        self.kind: str | None = self.summary.get("kind")
        """`noise`, `periodic`, `quasi-periodic` or `either`. None in a folder from before release 0.9."""
        self.quasi_periodic: dict[str, Any] | None = self.summary.get("quasi_periodic")
        """The best oscillation: its `score`, `null_score`, `period`, `period_error`, `quality` and `rms`."""
        self.transit: dict[str, float | None] | None = self.summary.get("transit")
        """For that shape: the `epoch`, `duration` and `depth`, their errors, and the `relative_depth`."""
        if self.kind == "quasi-periodic" and self.quasi_periodic:
            self.period = self.quasi_periodic["period"]
            self.period_error = self.quasi_periodic["period_error"]
            self.amplitude = math.sqrt(2) * self.quasi_periodic["rms"]
        # Release 0.1.0 stored no verdict.
        self.significant: bool | None = self.summary.get("significant")
        self.verdict = self.summary.get("verdict", f"The best period is {self.period:.5g} d.")
        self.warnings = self.summary.get("warnings", [])

    @property
    def score(self) -> float:
        """ln B for a strict period, against the noise alone."""
        return float(self.summary["statistics"][0]["score"])

    @cached_property
    def periodogram(self) -> pd.DataFrame:
        """The rows of `periodogram.csv`."""
        return read_exactly(io.BytesIO(self._files["periodogram.csv"]))

    def plot(self) -> Figure:
        """The figure of the curve with its fit, its fold or its oscillation, and its periodogram."""
        from ._plots import inspection

        portrait = self._files.get("portrait.json")
        return inspection(json.loads(portrait) if portrait else None, self.periodogram, self.period)

    def save(self, directory: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Writes the folder that `nst-cli inspect` would, report included, and returns its path.

        Raises `FileExistsError` if a search is there, or an inspection unless `force` is set.
        """
        if any(Path(directory, name).exists() for name in SEARCH):
            raise FileExistsError(
                f"{directory} holds a search, whose report this would replace; choose another"
            )
        folder = protect(directory, force)
        for name, content in self._files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            hidden = path.with_name(f".{path.name}.partial")
            hidden.write_bytes(content)
            hidden.replace(path)
        return folder

    def __repr__(self) -> str:
        return f"<nst.Inspection: {self.verdict.splitlines()[0]}>"

    def _repr_html_(self) -> str:
        names = [name for name in SHOWN if f"figures/{name}.svg" in self._files]
        images = (image(name, self._files[f"figures/{name}.svg"]) for name in names)
        return notice(self.verdict, self.warnings) + "".join(images)


def _as_table(time: Any, value: Any, error: Any) -> dict[str, Any]:
    """Arrays as a table. One error may serve all points."""
    import numpy as np

    table = {"time": time, "value": value}
    if error is not None:
        error = stacked(error)
        table["error"] = error * np.ones(len(value)) if np.ndim(error) == 0 else error
    if any(np.ndim(stacked(column)) != 1 for column in table.values()):
        raise ValueError("time, value and error must be one-dimensional")
    return table


def inspect(
    data: Any,
    value: Any = None,
    error: Any = None,
    *,
    object: Any = None,
    periods: int = 1,
    holdout: float | None = None,
    threads: int | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> Inspection:
    """Finds one object's period and says whether it is significant, as `nst-cli inspect` does.

    `data` is a path or several, a table as for `search`, or lightkurve's `LightCurve`; or the times,
    with `value` and `error` beside them. `object` is the id to look at, if there are several. It was
    `picked_from` so many for looking periodic. Up to so many `periods` are found, one after another.
    The other keywords are the command's flags, such as ``preset="stars"`` or ``min_period="2.5h"``.

    Warnings are also raised, as `UserWarning`. A curve that cannot be searched raises `ValueError`.
    """
    if value is not None:
        data = _as_table(data, value, error)
    elif error is not None:
        raise TypeError("give the times, the values and the errors, or else one table or path")
    plan: dict[str, Any] = {
        "picked_from": options.pop("picked_from", None),
        "periods": periods,
        "holdout": holdout,
    }
    plan.update(nulls=options.pop("nulls", None), simulations=options.pop("simulations", None))
    ids = [] if object is None else list(map(str, object if isinstance(object, list | tuple) else [object]))
    job = resolve(options)
    count = thread_count(threads)
    with tempfile.TemporaryDirectory(prefix="nst-") as out, as_files(data) as (paths, lasting):
        with Progress(progress) as show:
            verdict, doubts = job.inspect((paths, lasting, ids), plan, out, count, show)
        inspection = Inspection(Path(out))
    inspection.verdict = verdict
    inspection.warnings = (
        doubts if lasting else [doubt.replace(str(paths[0]), "The table") for doubt in doubts]
    )
    for doubt in inspection.warnings:
        warnings.warn(doubt, stacklevel=2)
    return inspection
