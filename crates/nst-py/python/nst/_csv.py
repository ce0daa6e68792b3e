"""The CSV files that nst writes, read back to the last digit."""

from __future__ import annotations

from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def read_exactly(file: Path | IO[bytes], **options: Any) -> pd.DataFrame:
    import pandas as pd

    # Before 3.1, pandas must be asked to round correctly; since, it always does and warns if asked.
    if tuple(int(part) for part in pd.__version__.split(".")[:2]) < (3, 1):
        options["float_precision"] = "round_trip"
    table: pd.DataFrame = pd.read_csv(file, **options)
    return table
