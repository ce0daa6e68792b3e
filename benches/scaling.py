"""What ten times the points, frequencies, bands or curves cost, in time and in memory, on one thread.

    cargo build --release
    python benches/scaling.py

The long curves are like Kepler's: a point every half hour, with a gap in every quarter.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from simulated import walk

PROGRAM = Path(__file__).parent.parent / "target" / "release" / "nst-cli"
SPAN = 1100.0
# The work on one long curve varies by a third with its noise, so several are timed together.
STARS = 5


def kepler_like(path: Path, points: int, stars: int) -> Path:
    """Stars that wander, and pulsate every 7.3 d."""
    times = np.linspace(0, SPAN, int(1.05 * points))
    times = times[times % 93 > 4][:points]
    size = len(times)

    def star(seed: int) -> NDArray[np.float64]:
        random = np.random.default_rng(seed)
        wandering = np.cumsum(random.normal(0, 1e-3, size) * np.sqrt(np.diff(times, prepend=0)))
        flux = 1 + wandering + 1e-3 * np.sin(2 * np.pi * times / 7.3) + random.normal(0, 3e-4, size)
        return np.column_stack([np.full(size, seed), times, flux, np.full(size, 3e-4)])

    rows = np.vstack([star(seed) for seed in range(stars)])
    np.savetxt(path, rows, fmt="%.12g", delimiter=",", header="id,time,flux,error", comments="")
    return path


def in_bands(path: Path, bands: int) -> Path:
    """One quasar of 2,000 points, which are dealt to the bands in turn."""
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, 3000, 2000))
    values = 19 + walk(times, 0.15, 300, random) + random.normal(0, 0.03, len(times))
    rows = (
        f"a,b{k % bands},{time},{value},0.03\n"
        for k, (time, value) in enumerate(zip(times, values, strict=True))
    )
    path.write_text("id,band,time,mag,error\n" + "".join(rows))
    return path


def survey(path: Path, curves: int) -> Path:
    subprocess.run([PROGRAM, "simulate", f"--curves={curves}", "--out", path, "--quiet"], check=True)
    return path


def cost(path: Path, *flags: str) -> tuple[float, float]:
    """A search's seconds, and its most memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        command = [str(PROGRAM), "search", str(path), "--out", out, "--threads=1", "--quiet", *flags]
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
        assert status == 0, command
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        short, long = (kepler_like(folder / f"{points}.csv", points, STARS) for points in (5_000, 50_000))
        one = kepler_like(folder / "one.csv", 50_000, 1)
        few, many = (survey(folder / f"survey{curves}.csv", curves) for curves in (2_000, 20_000))
        ten, hundred = (in_bands(folder / f"bands{bands}.csv", bands) for bands in (10, 100))

        def star(path: Path, min_period: float) -> tuple[float, float]:
            return cost(path, "--bin=none", "--period-slope=-1", f"--min-period={min_period}")

        pairs = {
            "5,000 to 50,000 points, from 0.5 d": (star(short, 0.5), star(long, 0.5)),
            "50,000 points, from 0.5 to 0.05 d": (star(one, 0.5), star(one, 0.05)),
            "10 to 100 bands of 2,000 points": (cost(ten, "--join"), cost(hundred, "--join")),
            "2,000 to 20,000 curves": (cost(few), cost(many)),
        }
    for name, ((seconds, memory), (more_seconds, more_memory)) in pairs.items():
        print(
            f"{name:36}{seconds:7.1f} to{more_seconds:6.1f} s ({more_seconds / seconds:4.1f})"
            f"{memory:7.0f} to{more_memory:5.0f} MB ({more_memory / memory:4.1f})"
        )


if __name__ == "__main__":
    main()
