"""Functions of one light curve."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from . import _nst
from ._arrays import columns, in_unit_of, is_dated, is_magnitude, plain
from ._options import Options, resolve

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._arrays import Array


@dataclass(frozen=True)
class Analysis:
    """One curve's row of `results.csv`. What does not apply is None.

    `p_value`, `q_value` and `false_alarms` need a survey, so they always are. `error_scale` is the
    fitted factor on the quoted errors. The columns that options add, such as `null_score_2` or a
    shape's `width` or a transit's `epoch`, are in `extra` and are attributes too.
    """

    id: str
    band: str
    status: str
    n_points: int
    span: float
    flags: tuple[str, ...]
    score: float | None = None
    null_score: float | None = None
    p_value: float | None = None
    q_value: float | None = None
    period: float | None = None
    period_error: float | None = None
    cycles: float | None = None
    amplitude: float | None = None
    phase: float | None = None
    mean: float | None = None
    sigma: float | None = None
    tau: float | None = None
    null_period: float | None = None
    extra: dict[str, float] = field(default_factory=dict)
    kernel: str | None = None
    error_scale: float | None = None
    false_alarms: float | None = None
    earlier_score: float | None = None
    score_error: float | None = None

    def __getattr__(self, name: str) -> float:
        try:
            return float(self.__dict__["extra"][name])
        except KeyError:
            raise AttributeError(name) from None


def analyze(
    time: Any, value: Any = None, error: Any = None, *, id: str = "curve", **options: Unpack[Options]
) -> Analysis:
    """Cleans one curve and scores it with both templates, as `nst-cli search` would.

    Times are in days, unless they are an astropy `Time` or `Quantity` or are dates. Rows with a
    masked or non-finite time or value are dropped; a missing `error` is estimated. The `id` seeds
    the null template. The other keywords are the command's flags, such as ``preset="paper"``.
    A curve that cannot be scored gets a `status` other than "ok". lightkurve's `LightCurve` may stand
    alone, for all three.
    """
    if value is None:
        if not (hasattr(time, "time") and hasattr(time, "flux")):
            raise TypeError("give the times, the values and the errors, or else lightkurve's LightCurve")
        time, value, error = time.time, time.flux, getattr(time, "flux_err", None)
    if is_magnitude(value):
        options.setdefault("magnitudes", True)
    if is_dated(time):
        options.pop("time_unit", None)
    elif options.get("time_unit"):
        # As for a file, the keyword stands above a stated unit.
        time = plain(time)
    text, shape_names = resolve(options).analyze(str(id), *columns(time, value, error))
    row = json.loads(text)
    scored = row.pop("scored") or {}
    if scored:
        scored["null_score"], *others = scored.pop("null_scores")
        extra = {f"null_score_{k}": score for k, score in enumerate(others, 2)}
        extra.update(zip(shape_names, scored.pop("shape_parameters"), strict=True))
        extra.update({f"mock_score_{k}": score for k, score in enumerate(scored.pop("mock_scores"), 1)})
        extra.update({k: v for k, v in scored.pop("transit", {}).items() if v is not None})
        del scored["log_prior_odds"]
        scored.pop("reference_band", None)
        scored["extra"] = extra
    return Analysis(**{**row, "flags": tuple(row["flags"])}, **scored)


def _usable(time: Any, value: Any, error: Any) -> tuple[list[Array], Any]:
    """The rows that are measurements, in the order that the core keeps, and their places in the input."""
    import numpy as np

    times, values, errors = columns(time, value, 1.0 if error is None else error)
    assert errors is not None
    order = np.lexsort((errors, values, times))
    order = order[(np.isfinite(times) & np.isfinite(values) & np.isfinite(errors) & (errors > 0))[order]]
    return [times[order], values[order], errors[order]], order


def periodogram(
    time: Any,
    value: Any,
    error: Any,
    frequency: Any,
    *,
    sigma: Any = None,
    tau: Any = None,
    kernel: str = "walk",
    covariance: Any = None,
    template: Literal["periodic", "null"] = "periodic",
    cycle_lengths: Literal["paper", "random"] = "paper",
    beta: float = 1.0,
    seed: int = 0,
    id: str = "curve",
) -> Array:
    """The drop in chi-square from a sine at each `frequency`, in cycles a day, beside a floating mean.

    The noise is the errors alone, which gives twice astropy's Lomb-Scargle power with
    ``normalization="psd"``; or those and a `kernel` of the noise family, by default the damped random
    walk, with `sigma` and `tau`; or `covariance`, the whole matrix, in which case `error` may be None.
    With ``template="null"`` the cycles have
    unequal lengths, drawn by `cycle_lengths`, `beta`, `seed` and `id`.

    Masked and non-finite rows are dropped, but nothing is cleaned or binned.
    """
    if (sigma is None) != (tau is None) or (sigma is not None and covariance is not None):
        raise ValueError("give both sigma and tau, or a covariance, or neither")
    if sigma is None and kernel != "walk":
        raise ValueError("a kernel needs sigma and tau")
    if template not in ("periodic", "null"):
        raise ValueError(f"template must be 'periodic' or 'null', not {template!r}")
    curve, order = _usable(time, value, error)
    if covariance is not None:
        covariance = plain(covariance)
        if covariance.shape != (len(value), len(value)):
            raise ValueError(f"the covariance must be {len(value)} by {len(value)}, not {covariance.shape}")
        covariance = covariance[order][:, order].ravel()
    null = (
        (resolve({"cycle_lengths": cycle_lengths, "beta": beta, "seed": seed}), str(id))
        if template == "null"
        else None
    )
    frequencies = plain(frequency, "1/d")
    noise = None if sigma is None else _noise(kernel, sigma, tau, value)
    return _nst.periodogram(curve, frequencies.ravel(), noise, covariance, null).reshape(frequencies.shape)


def _noise(kernel: str, sigma: Any, tau: Any, value: Any) -> tuple[str, float, float]:
    return str(kernel), float(in_unit_of(value, sigma)), float(plain(tau, "d"))


def log_likelihood(
    time: Any, value: Any, error: Any, sigma: Any, tau: Any, mean: Any = None, *, kernel: str = "walk"
) -> float:
    """The log likelihood of a `kernel` of the noise family, plus the errors.

    The default is the damped random walk, of covariance sigma^2 exp(-|dt|/tau). The noise is about `mean`, or
    about the best-fitting mean if that is None.
    """
    centre = None if mean is None else float(in_unit_of(value, mean))
    return _nst.log_likelihood(_usable(time, value, error)[0], _noise(kernel, sigma, tau, value), centre)
