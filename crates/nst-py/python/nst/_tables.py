"""Tables in memory, handed to the reader as Parquet so that they are understood exactly as files are."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._arrays import days


def _from_astropy(column: Any) -> Any:
    """One column as Arrow, or None if it holds no plain data, as a SkyCoord does not."""
    import numpy as np
    import pyarrow as pa

    unit = getattr(column, "unit", None)
    if hasattr(column, "jd1") or getattr(unit, "physical_type", "") == "time":
        column = days(column)
    if not hasattr(column, "dtype"):
        return None
    values = np.asarray(getattr(column, "unmasked", column))
    values = values.astype(values.dtype.newbyteorder("="))
    if values.dtype.kind == "S":
        values = np.char.decode(values)
    if values.ndim > 2 or values.dtype.kind in "Vc":
        return None
    flat = pa.array(
        values.ravel(), mask=np.broadcast_to(getattr(column, "mask", False), values.shape).ravel()
    )
    return flat if values.ndim == 1 else pa.FixedSizeListArray.from_arrays(flat, values.shape[1])


def _from_pandas(frame: Any) -> Any:
    import pyarrow as pa

    def is_convertible(name: Any) -> bool:
        try:
            pa.array(frame[name])
        except pa.ArrowException:
            return False
        return True

    # An index with a name may be the id, even if it only counts.
    keep_index = True if any(frame.index.names) else None
    try:
        return pa.Table.from_pandas(frame, preserve_index=keep_index, nthreads=1)
    except pa.ArrowException:
        usable = [name for name in frame.columns if is_convertible(name)]
        return pa.Table.from_pandas(frame[usable], preserve_index=keep_index, nthreads=1)


def _as_arrow(data: Any) -> Any:
    import pandas as pd
    import pyarrow as pa

    if hasattr(data, "colnames"):
        converted = {name: _from_astropy(data[name]) for name in data.colnames}
        return pa.table({name: column for name, column in converted.items() if column is not None})
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    if isinstance(data, Mapping) or hasattr(data, "__arrow_c_stream__"):
        return pa.table(data)
    if hasattr(data, "to_delayed"):
        raise TypeError("a Dask DataFrame or an LSDB catalogue goes to nst.dask.search")
    raise TypeError(f"expected a path, or a pandas, Arrow or astropy table, not {type(data).__name__}")


@contextmanager
def as_file(data: Any) -> Iterator[Path]:
    """A temporary file that holds the table. Errors about it speak of "the table"."""
    import pyarrow.parquet as pq

    with tempfile.TemporaryDirectory(prefix="nst-") as folder:
        path = Path(folder, "table.parquet")
        pq.write_table(
            _as_arrow(data), path, compression="none", use_dictionary=False, write_statistics=False
        )
        try:
            yield path
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "the table")) from None
