"""Times nst beside astropy, nifty-ls and celerite2 on the same curves, one thread each.

    pip install . -r benches/requirements.txt
    cargo build --release
    python benches/compare.py [QUASARS] [--stars STARS]

Without QUASARS it simulates a survey. STARS are searched from 0.2 to 1.2 d, in the r band. A search is
timed as a whole process, from the file to the results; the rest on arrays that are already in memory.
The contenders take turns, and each keeps its best round, so the ratios hold on a noisy machine.
NST_INSTRUCTION_SET=avx2 keeps nst to those instructions.
"""

import argparse
import io
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import celerite2  # noqa: E402
import nifty_ls  # noqa: E402
import nst  # noqa: E402
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from astropy.timeseries import LombScargle  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

Array = NDArray[np.float64]
Curve = tuple[Array, Array, Array]
# Each gives the seconds that a curve takes. The first is the yardstick of the others.
Contenders = dict[str, Callable[[], float]]

PROGRAM = Path(__file__).parent.parent / "target" / "release" / "nst-cli"
FREQUENCIES = 1000
MIN_PERIOD = 60.0
# nifty-ls is timed on every curve, as a search is: the best of short rounds would catch quiet moments
# that long ones cannot. The rest are timed on this many, spread evenly through the survey.
SAMPLE = 1000
STAR_PERIODS = (0.2, 1.2)
# On stars, nifty-ls gets this many frequencies for each term and each 1/span.
OVERSAMPLING = 5


def run(*arguments: str | Path) -> str:
    command = [str(word) for word in (PROGRAM, *arguments, "--quiet")]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def load(path: Path, *flags: str) -> list[Curve]:
    """The curves that are long enough to search, as nst reads them."""
    table = pd.read_csv(io.StringIO(run("convert", path, *flags)), dtype={"id": str, "band": str})
    groups = (rows for _, rows in table.groupby(["id", "band"], dropna=False))
    curves = ((g.time.to_numpy(), g.value.to_numpy(), g.error.to_numpy()) for g in groups)
    return [curve for curve in curves if len(curve[0]) >= 10 and np.ptp(curve[0]) > 2 * MIN_PERIOD]


def frequencies(curve: Curve) -> Array:
    return np.linspace(2 / np.ptp(curve[0]), 1 / MIN_PERIOD, FREQUENCIES)


def with_nst(curve: Curve) -> None:
    nst.periodogram(*curve, frequencies(curve))


def with_astropy(curve: Curve) -> None:
    LombScargle(*curve).power(frequencies(curve))


def with_nifty(curve: Curve) -> None:
    nifty_ls.lombscargle(*curve, fmin=2 / np.ptp(curve[0]), fmax=1 / MIN_PERIOD, Nf=FREQUENCIES, nthreads=1)


def star_with_nifty(curve: Curve, terms: int) -> None:
    low, high = (1 / period for period in reversed(STAR_PERIODS))
    count = int(OVERSAMPLING * terms * np.ptp(curve[0]) * (high - low))
    nifty_ls.lombscargle(*curve, fmin=low, fmax=high, Nf=count, nterms=terms, nthreads=1)


def with_celerite(curve: Curve) -> None:
    times, values, errors = curve
    process = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=0.01, c=1 / 120), mean=values.mean())
    process.compute(times, yerr=errors)
    process.log_likelihood(values)


def seconds(work: Callable[[], object], curves: int) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) / curves


def search(path: Path, curves: list[Curve], *flags: str) -> Callable[[], float]:
    def whole() -> None:
        with tempfile.TemporaryDirectory() as out:
            run("search", path, "--out", out, "--threads", "1", *flags)

    return partial(seconds, whole, len(curves))


def each(work: Callable[[Curve], None], curves: list[Curve], count: int) -> Callable[[], float]:
    sample = curves[:: max(1, len(curves) // count)]
    return partial(seconds, lambda: list(map(work, sample)), len(sample))


def on_quasars(path: Path) -> list[Contenders]:
    curves = load(path)
    print(f"{len(curves)} quasars of {np.mean([len(curve[0]) for curve in curves]):.0f} points")
    return [
        {
            "quasars: nifty-ls, 1,000 frequencies": each(with_nifty, curves, len(curves)),
            "nst --preset paper": search(path, curves, "--preset", "paper"),
            "nst with defaults": search(path, curves),
            "nst --preset paper, periodogram": search(
                path, curves, "--preset=paper", "--statistic=periodogram"
            ),
            "nst.periodogram, 1,000 frequencies": each(with_nst, curves, SAMPLE),
            "astropy, 1,000 frequencies": each(with_astropy, curves, SAMPLE),
            "celerite2, one likelihood": each(with_celerite, curves, SAMPLE),
        }
    ]


def on_stars(path: Path) -> list[Contenders]:
    curves = load(path, "--band=r")
    print(f"{len(curves)} stars of {np.mean([len(curve[0]) for curve in curves]):.0f} points")
    shortest, longest = STAR_PERIODS
    flags = [
        "--band=r",
        f"--min-period={shortest}",
        f"--max-period={longest}",
        "--bin=none",
        "--period-slope=-1",
    ]
    return [
        {
            "stars: nifty-ls, one term": each(partial(star_with_nifty, terms=1), curves, len(curves)),
            "nst --statistic periodogram": search(path, curves, *flags, "--statistic=periodogram"),
            "nst, sine": search(path, curves, *flags),
        },
        {
            "stars: nifty-ls, three terms": each(partial(star_with_nifty, terms=3), curves, len(curves)),
            "nst --shape harmonics:3": search(path, curves, *flags, "--shape=harmonics:3"),
        },
    ]


def compare(contenders: Contenders, rounds: int) -> None:
    times = [[work() for work in contenders.values()] for _ in range(rounds)]
    best = np.min(times, axis=0)
    print(f"\n{'':44}{'ms a curve':>11}{'of nifty-ls':>13}")
    for name, cost in zip(contenders, best, strict=True):
        print(f"{name:44}{1e3 * cost:11.3f}{cost / best[0]:13.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", type=Path, metavar="QUASARS")
    parser.add_argument("--stars", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        path = options.input or Path(scratch, "survey.csv.gz")
        if options.input is None:
            run("simulate", "--curves", "5000", "--out", path)
        for contenders in on_quasars(path) + (on_stars(options.stars) if options.stars else []):
            compare(contenders, options.rounds)


if __name__ == "__main__":
    main()
