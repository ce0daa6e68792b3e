"""Whatever holds numbers, as plain arrays: in days, and with NaN where they are masked."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _nst

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array = NDArray[np.float64]

UNIX_EPOCH = 40587.0


def is_astropy_time(data: Any) -> bool:
    return hasattr(data, "jd1")


def stacked(data: Any) -> Any:
    """A list of astropy's quantities or times as one of them. Anything else is returned as it is."""
    is_list = isinstance(data, list | tuple) or getattr(data, "dtype", None) == "O"
    first: Any = next(iter(data), None) if is_list and getattr(data, "ndim", 1) == 1 else None
    is_astropy = hasattr(first, "to_value") and getattr(first, "isscalar", False)
    return type(first)(list(data)) if is_astropy else data


def unit_of(data: Any) -> Any:
    """The unit of differences in `data`, which is plain magnitudes for AB magnitudes; or None."""
    unit = getattr(data, "unit", None)
    # The `unit` of pandas' dates is only their resolution.
    return getattr(unit, "function_unit", unit) if hasattr(unit, "to_string") else None


def _ratio(own: Any, unit: Any) -> float:
    if own == unit:
        return 1.0
    try:
        return float(own.to(unit))
    except ValueError:
        # Archives write units that astropy does not know, such as "e-/s".
        ratio = _nst.unit_ratio(str(own), str(unit))
    if ratio is None:
        raise ValueError(f"'{own}' cannot be converted to '{unit}'; convert it, or give bare numbers")
    return ratio


def _masked(numbers: Any, data: Any) -> Array:
    import numpy as np

    mask = getattr(data, "mask", False)
    return np.where(False if callable(mask) else mask, np.nan, numbers)


def plain(data: Any, unit: Any = None) -> Array:
    """The numbers in `data`, converted to `unit` if they have one of their own."""
    import numpy as np

    data = stacked(data)
    if hasattr(data, "to_numpy") and hasattr(data, "isna"):
        return np.asarray(data.to_numpy(dtype=np.float64, na_value=np.nan))
    own = unit_of(data)
    scale = 1.0 if unit is None or own is None else _ratio(own, unit)
    return _masked(np.array(np.asarray(getattr(data, "unmasked", data)), dtype=np.float64) * scale, data)


def _moments(time: Any) -> Any:
    """Dates or durations of any library as NumPy's, or None if `time` holds plain numbers."""
    import numpy as np
    import pandas as pd

    values = np.asarray(getattr(time, "unmasked", time))
    if values.dtype.kind in "Mm":
        return values
    if values.dtype.kind not in "OUS":
        return None
    cells = values.astype(str) if values.dtype.kind == "S" else values
    present = cells[~pd.isna(cells)]
    if pd.api.types.infer_dtype(present) in ("timedelta", "timedelta64"):
        return pd.to_timedelta(cells.ravel()).to_numpy().reshape(values.shape)
    try:
        present.astype(np.float64)
    except (TypeError, ValueError):
        dates = pd.to_datetime(cells.ravel(), utc=True, format="ISO8601")
        return dates.tz_localize(None).to_numpy().reshape(values.shape)
    return None


def is_dated(time: Any) -> bool:
    """Whether `time` holds dates or durations, which no `time_unit` can apply to."""
    time = stacked(time)
    return is_astropy_time(time) or _moments(time) is not None


def days(time: Any) -> Array:
    """Times in days. Dates become Modified Julian Dates."""
    import numpy as np

    time = stacked(time)
    if is_astropy_time(time):
        return plain(time.to_value("jd" if type(time).__name__ == "TimeDelta" else "mjd"))
    if (moments := _moments(time)) is not None:
        day = np.timedelta64(1, "D")
        if moments.dtype.kind == "m":
            return _masked(moments / day, time)
        return _masked((moments - np.datetime64("1970-01-01")) / day + UNIX_EPOCH, time)
    unit = unit_of(time)
    if unit is None or unit.physical_type == "time" or (clock := _nst.clock(str(unit))) is None:
        return plain(time, "d")
    return plain(time) * clock[0] + clock[1]


def is_magnitude(value: Any) -> bool:
    return str(unit_of(stacked(value))) == "mag"


def in_unit_of(value: Any, data: Any) -> Array:
    """`data`, such as errors, in the unit of `value`."""
    return plain(data, unit_of(stacked(value)))


def columns(time: Any, value: Any, error: Any) -> tuple[Array, Array, Array | None]:
    """A curve's three columns, with the errors in the values' unit. One error may serve all points."""
    import numpy as np

    times, values = days(time), plain(value)
    errors = None if error is None else in_unit_of(value, error)
    if errors is not None and errors.ndim == 0:
        errors = np.full(values.shape, errors)
    shapes = [column.shape for column in (times, values, errors) if column is not None]
    if times.ndim != 1 or len(set(shapes)) > 1:
        raise ValueError(f"time, value and error must be one-dimensional and equally long, not {shapes}")
    return times, values, errors
