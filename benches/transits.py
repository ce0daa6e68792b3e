"""The share of shallow transits in red noise that nst and box least squares find, against their false alarms.

    cargo build --release
    python benches/transits.py [--stars N] [--figure docs/figures/transits.svg]

There are N sectors of TESS with a planet, and N without. Box least squares gets each curve less a running
median, and is scored at its best of three windows and of two statistics. A planet is found if its score
passes the threshold, at a period within 1% of the true one, of its half or of its double.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.timeseries import BoxLeastSquares
from matplotlib.figure import Figure
from simulated import Array, Curve, Planet, box_grid, sector_times, walk, write

PROGRAM = Path(__file__).parent.parent / "target" / "release" / "nst-cli"
MINUTES = 30
ERROR = 1e-3
# In days.
WINDOWS = (0.5, 0.75, 1.5)
RATES = (0.01, 0.02, 0.05, 0.1)
# Each star's score and its period.
Found = tuple[Array, Array]


def star(seed: int, has_planet: bool) -> tuple[Curve, float]:
    """A star that wanders and has spots, and the period of its planet, which is 6 to 14 errors strong."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    times = sector_times(MINUTES)
    flux = 1 + walk(times, between(0.3, 2) * ERROR, between(0.3, 3), random)
    spots = np.sin(2 * np.pi * (times / between(3, 20) + random.uniform()))
    flux += between(0.3, 3) * ERROR * spots + random.normal(0, ERROR, len(times))
    period = between(1.5, 9)
    duration = random.uniform(0.06, 0.11) * period ** (1 / 3)
    dimming = Planet(period, random.uniform(0, period), duration, 1.0).dimming(times)
    flux -= has_planet * random.uniform(6, 14) * ERROR * dimming / np.linalg.norm(dimming)
    return (times, flux, np.full(len(times), ERROR)), period


def by_nst(curves: list[Curve], program: Path) -> Found:
    with tempfile.TemporaryDirectory() as scratch:
        path = write(Path(scratch, "stars.csv"), curves)
        flags = ["--preset=stars", "--shape=transit", "--min-period=1", "--quiet"]
        subprocess.run([program, "search", path, "--out", f"{scratch}/out", *flags], check=True)
        rows = pd.read_csv(f"{scratch}/out/results.csv").sort_values("id")
    return rows.score.to_numpy(), rows.period.to_numpy()


def by_boxes(curves: list[Curve], window: float) -> dict[str, Found]:
    rows = []
    for times, flux, errors in curves:
        points = round(window * 1440 / MINUTES) | 1
        trend = pd.Series(flux).rolling(points, center=True, min_periods=1).median().to_numpy()
        left = flux - trend
        result = BoxLeastSquares(times, left, errors * np.std(left) / ERROR).power(*box_grid(times))
        power = np.sqrt(np.maximum(result.power, 0))
        rows.append([power.max(), (power.max() - power.mean()) / power.std(), result.period[power.argmax()]])
    power, efficiency, periods = np.transpose(rows)
    return {f"power, {window} d": (power, periods), f"efficiency, {window} d": (efficiency, periods)}


def shares(found: Found, planted: Array, rates: Array) -> Array:
    """The share of the planets that are found at each rate of false alarms. They are the second half."""
    (of_noise, scores), (_, periods) = (np.split(column, 2) for column in found)
    is_right = np.any([np.abs(periods / planted / multiple - 1) < 0.01 for multiple in (0.5, 1, 2)], axis=0)
    thresholds = np.sort(of_noise)[::-1][(rates * len(of_noise) + 1e-9).astype(int)]
    return np.array([np.mean(is_right & (scores > threshold)) for threshold in thresholds])


def draw(path: Path, rates: Array, curves: dict[str, Array]) -> None:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for (name, found), style in zip(curves.items(), ("-", "--"), strict=True):
        axes.step(100 * rates, 100 * found, style, where="post", label=name)
    axes.set(xlabel="False alarms (% of stars without a planet)", ylabel="Planets found (%)")
    axes.set(xlim=(0, 100 * rates[-1]), ylim=(0, 100))
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stars", type=int, default=300)
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    options = parser.parse_args()

    stars = [star(seed, seed >= options.stars) for seed in range(2 * options.stars)]
    curves = [curve for curve, _ in stars]
    planted = np.array([period for _, period in stars[options.stars :]])
    ours = by_nst(curves, options.program)
    theirs = {name: found for window in WINDOWS for name, found in by_boxes(curves, window).items()}

    print(f"{'False alarms':36}" + "".join(f"{rate:7.0%}" for rate in RATES))
    for name, found in {"nst": ours, **{f"boxes: {name}": found for name, found in theirs.items()}}.items():
        print(f"{name:36}" + "".join(f"{share:7.0%}" for share in shares(found, planted, np.array(RATES))))
    if options.figure:
        rates = np.arange(options.stars // 5 + 1) / options.stars
        best = np.max([shares(found, planted, rates) for found in theirs.values()], axis=0)
        lines = {"nst": shares(ours, planted, rates), "Box least squares, detrended, at its best": best}
        draw(options.figure, rates, lines)


if __name__ == "__main__":
    main()
