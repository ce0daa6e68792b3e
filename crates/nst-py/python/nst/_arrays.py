"""Whatever holds numbers, as plain arrays: in days, and with NaN where they are masked."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array = NDArray[np.float64]

UNIX_EPOCH = 40587.0


def plain(data: Any, unit: Any = None) -> Array:
    """The numbers in `data`, converted to `unit` if they have one of their own."""
    import numpy as np

    if hasattr(data, "to_numpy") and hasattr(data, "isna"):
        return np.asarray(data.to_numpy(dtype=np.float64, na_value=np.nan))
    scale = 1.0
    if unit is not None and getattr(data, "unit", None) is not None and data.unit != unit:
        scale = data.unit.to(unit)
    numbers = np.array(np.asarray(getattr(data, "unmasked", data)), dtype=np.float64) * scale
    return np.where(getattr(data, "mask", False), np.nan, numbers)


def days(time: Any) -> Array:
    """Times in days. Dates become Modified Julian Dates."""
    import numpy as np

    if hasattr(time, "jd1"):
        return plain(time.to_value("jd" if type(time).__name__ == "TimeDelta" else "mjd"))
    kind = getattr(getattr(time, "dtype", None), "kind", "")
    if kind == "M":
        moments = np.asarray(time, dtype="datetime64[ns]")
        return np.asarray((moments - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") + UNIX_EPOCH)
    if kind == "m":
        return np.asarray(np.asarray(time) / np.timedelta64(1, "D"))
    return plain(time, "d")


def is_magnitude(value: Any) -> bool:
    return str(getattr(value, "unit", "")).startswith("mag")


def columns(time: Any, value: Any, error: Any) -> tuple[Array, Array, Array | None]:
    """A curve's three columns, with the errors in the values' unit. One error may serve all points."""
    import numpy as np

    times, values = days(time), plain(value)
    errors = (
        None if error is None else plain(error, None if is_magnitude(value) else getattr(value, "unit", None))
    )
    if errors is not None and errors.ndim == 0:
        errors = np.full(values.shape, errors)
    shapes = [column.shape for column in (times, values, errors) if column is not None]
    if times.ndim != 1 or len(set(shapes)) > 1:
        raise ValueError(f"time, value and error must be one-dimensional and equally long, not {shapes}")
    return times, values, errors
