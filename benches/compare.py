"""Times nst beside astropy, nifty-ls, light-curve and celerite2 on the same curves, one thread each.

    pip install . -r benches/requirements.txt
    cargo build --release
    python benches/compare.py [QUASARS] [--stars STARS] [--transits FILE ...]

Without QUASARS it simulates a survey. STARS are searched from 0.2 to 1.2 d, in the r band. Transits are
searched from 1 d to half the span, in simulated sectors of TESS and in each FILE. A search is timed as
a whole process, from the file to the results; the rest on arrays that are already in memory.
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
import light_curve  # noqa: E402
import nifty_ls  # noqa: E402
import nst  # noqa: E402
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from astropy.timeseries import BoxLeastSquares, LombScargle  # noqa: E402
from simulated import Array, Curve, box_grid, sector, write  # noqa: E402

# Each gives the seconds that a curve takes. The first is the yardstick of the others.
Contenders = dict[str, Callable[[], float]]

PROGRAM = Path(__file__).parent.parent / "target" / "release" / "nst-cli"
FREQUENCIES = 1000
MIN_PERIOD = 60.0
# nifty-ls is timed on every curve, as a search is: the best of short rounds would catch quiet moments
# that long ones cannot. The rest, and oscillations, are timed on this many, spread evenly through the survey.
SAMPLE = 1000
STAR_PERIODS = (0.2, 1.2)
# On stars, nifty-ls gets this many frequencies for each term and each 1/span.
OVERSAMPLING = 5
SECTORS = 3


def run(*arguments: str | Path) -> str:
    command = [str(word) for word in (PROGRAM, *arguments, "--quiet")]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def load(path: Path, *flags: str, least_span: float = 2 * MIN_PERIOD) -> list[Curve]:
    """The curves that are long enough to search, as nst reads them."""
    table = pd.read_csv(io.StringIO(run("convert", path, *flags)), dtype={"id": str, "band": str})
    groups = (rows for _, rows in table.groupby(["id", "band"], dropna=False))
    curves = ((g.time.to_numpy(), g.value.to_numpy(), g.error.to_numpy()) for g in groups)
    return [curve for curve in curves if len(curve[0]) >= 10 and np.ptp(curve[0]) > least_span]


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


def with_light_curve(curve: Curve, min_period: float, oversampling: float) -> None:
    """Its grid starts at zero and has a power of two of steps, and it takes no errors."""
    times, values, _ = curve
    steps = 2 ** round(np.log2(oversampling * np.ptp(times) / min_period))
    grid = np.linspace(0, 2 * np.pi / min_period, steps + 1)
    light_curve.Periodogram(freqs=grid, fast=True).freq_power(times, values)


def quasar_with_light_curve(curve: Curve) -> None:
    with_light_curve(curve, MIN_PERIOD, FREQUENCIES * MIN_PERIOD / np.ptp(curve[0]))


def with_boxes(curve: Curve) -> None:
    BoxLeastSquares(*curve).power(*box_grid(curve[0]))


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


def on_quasars(path: Path, scratch: Path) -> list[Contenders]:
    curves = load(path)
    print(f"{len(curves)} quasars of {np.mean([len(curve[0]) for curve in curves]):.0f} points")
    few = curves[:: max(1, len(curves) // SAMPLE)]
    sample = write(scratch / "sample.csv", few)
    return [
        {
            "quasars: nifty-ls, 1,000 frequencies": each(with_nifty, curves, len(curves)),
            "nst --preset paper": search(path, curves, "--preset", "paper"),
            "nst with defaults": search(path, curves),
            "nst --shape qpo": search(sample, few, "--shape=qpo"),
            "nst --preset paper, periodogram": search(
                path, curves, "--preset=paper", "--statistic=periodogram"
            ),
            "nst.periodogram, 1,000 frequencies": each(with_nst, curves, SAMPLE),
            "light-curve, 1,024 frequencies": each(quasar_with_light_curve, curves, SAMPLE),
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
    wide = [*flags, "--noise-prior=wide"]
    peer = partial(with_light_curve, min_period=shortest, oversampling=OVERSAMPLING)
    return [
        {
            "stars: nifty-ls, one term": each(partial(star_with_nifty, terms=1), curves, len(curves)),
            "light-curve": each(peer, curves, len(curves)),
            "nst --statistic periodogram": search(path, curves, *flags, "--statistic=periodogram"),
            "nst, sine": search(path, curves, *flags),
            "nst, sine, wide prior": search(path, curves, *wide),
        },
        {
            "stars: nifty-ls, three terms": each(partial(star_with_nifty, terms=3), curves, len(curves)),
            "nst --shape harmonics:3": search(path, curves, *flags, "--shape=harmonics:3"),
            "nst --shape harmonics:3, wide prior": search(path, curves, *wide, "--shape=harmonics:3"),
        },
    ]


def on_transits(path: Path) -> list[Contenders]:
    curves = load(path, least_span=2)
    flags = ["--preset=stars", "--shape=transit", "--min-period=1"]
    return [
        {
            f"{path.name}: box least squares": each(with_boxes, curves, len(curves)),
            "nst --shape transit": search(path, curves, *flags),
        }
    ]


def compare(contenders: Contenders, rounds: int) -> None:
    times = [[work() for work in contenders.values()] for _ in range(rounds)]
    best = np.min(times, axis=0)
    print(f"\n{'':44}{'ms a curve':>11}{'of the first':>13}")
    for name, cost in zip(contenders, best, strict=True):
        print(f"{name:44}{1e3 * cost:11.3f}{cost / best[0]:13.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", type=Path, metavar="QUASARS")
    parser.add_argument("--stars", type=Path)
    parser.add_argument("--transits", type=Path, nargs="*", default=[], metavar="FILE")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        path = options.input or Path(scratch, "survey.csv.gz")
        if options.input is None:
            run("simulate", "--curves", "5000", "--out", path)
        tables = on_quasars(path, Path(scratch)) + (on_stars(options.stars) if options.stars else [])
        sectors = write(Path(scratch, "sectors.csv"), [sector(seed) for seed in range(SECTORS)])
        for transits in (sectors, *options.transits):
            tables += on_transits(transits)
        for contenders in tables:
            compare(contenders, options.rounds)


if __name__ == "__main__":
    main()
