"""Simulated curves for the benchmarks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Times, values and errors.
Curve = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Planet:
    """A trapezoid. Times are in days, and the duration is from first contact to last."""

    period: float
    epoch: float
    duration: float
    depth: float

    def dimming(self, times: Array) -> Array:
        offsets = np.abs((times - self.epoch + 0.5 * self.period) % self.period - 0.5 * self.period)
        ingress = 0.1 * self.duration
        return self.depth * np.clip((0.5 * self.duration - offsets) / ingress, 0, 1)


def walk(times: Array, sigma: float, tau: float, random: np.random.Generator) -> Array:
    """A damped random walk."""
    values = np.empty(len(times))
    last = 0.0
    kept = np.exp(-np.diff(times, prepend=-np.inf) / tau)
    for point, (share, fresh) in enumerate(zip(kept, random.normal(0, sigma, len(times)), strict=True)):
        last = share * last + np.sqrt(1 - share**2) * fresh
        values[point] = last
    return values


def sector_times(minutes: float) -> Array:
    """27 days of TESS, with a day's gap for the downlink."""
    times = np.arange(0, 27, minutes / 1440)
    return 1400 + times[np.abs(times - 13.5) > 0.5]


def sector(seed: int) -> Curve:
    """A sector at two minutes, of a star that wanders and has one planet."""
    random = np.random.default_rng(seed)
    times = sector_times(2)
    period = random.uniform(2, 8)
    planet = Planet(period, random.uniform(0, period), 0.075 * period ** (1 / 3), 2e-3)
    flux = 1 + walk(times, 3e-4, 1.0, random) - planet.dimming(times) + random.normal(0, 1e-3, len(times))
    return times, flux, np.full(len(times), 1e-3)


def box_grid(times: Array) -> tuple[Array, list[float]]:
    """The periods, from 1 d to half the span, and the durations that box least squares is given."""
    span = np.ptp(times)
    return np.exp(np.arange(0, np.log(span / 2), 0.08 / (3 * span))), [0.05, 0.1, 0.2]


def write(path: Path, curves: list[Curve]) -> Path:
    rows = [np.column_stack([np.full(len(curve[0]), name), *curve]) for name, curve in enumerate(curves)]
    np.savetxt(path, np.vstack(rows), fmt="%.12g", delimiter=",", header="id,time,flux,error", comments="")
    return path
