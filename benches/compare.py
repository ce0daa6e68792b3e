"""Times nst beside astropy, nifty-ls and celerite2 on the same curves, one thread each.

    pip install . -r benches/requirements.txt
    cargo build --release
    python benches/compare.py [INPUT]

Without an INPUT it simulates a survey. A search is timed as a whole process, from the file to the
results; the rest on arrays that are already in memory. The contenders take turns, and each
keeps its best round, so the ratios hold on a noisy machine.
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

PROGRAM = Path(__file__).parent.parent / "target" / "release" / "nst-cli"
FREQUENCIES = 1000
MIN_PERIOD = 60.0
# The other packages are timed on this many curves, spread evenly through the survey.
SAMPLE = 1000
YARDSTICK = "nifty-ls, 1,000 frequencies"


def run(*arguments: str | Path) -> str:
    command = [str(word) for word in (PROGRAM, *arguments, "--quiet")]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def load(path: Path) -> list[Curve]:
    """The curves that are long enough to search, as nst reads them."""
    table = pd.read_csv(io.StringIO(run("convert", path)), dtype={"id": str, "band": str})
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


def with_celerite(curve: Curve) -> None:
    times, values, errors = curve
    process = celerite2.GaussianProcess(celerite2.terms.RealTerm(a=0.01, c=1 / 120), mean=values.mean())
    process.compute(times, yerr=errors)
    process.log_likelihood(values)


def seconds(work: Callable[[], object], curves: int) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) / curves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("input", nargs="?", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        path = options.input or Path(scratch, "survey.csv.gz")
        if options.input is None:
            run("simulate", "--curves", "5000", "--out", path)
        curves = load(path)
        sample = curves[:: max(1, len(curves) // SAMPLE)]

        def search(*flags: str) -> float:
            out = Path(scratch, "results")
            return seconds(
                partial(run, "search", path, "--out", out, "--force", "--threads", "1", *flags), len(curves)
            )

        def each(work: Callable[[Curve], None]) -> float:
            return seconds(lambda: list(map(work, sample)), len(sample))

        contenders: dict[str, Callable[[], float]] = {
            "nst --preset paper, both templates": partial(search, "--preset", "paper"),
            "nst with defaults, both templates": search,
            "nst periodogram, both templates": partial(
                search, "--preset", "paper", "--statistic", "periodogram"
            ),
            "nst.periodogram, 1,000 frequencies": partial(each, with_nst),
            YARDSTICK: partial(each, with_nifty),
            "astropy, 1,000 frequencies": partial(each, with_astropy),
            "celerite2, one likelihood": partial(each, with_celerite),
        }
        rounds = [{name: work() for name, work in contenders.items()} for _ in range(options.rounds)]

    best = {name: min(times[name] for times in rounds) for name in contenders}
    print(f"{len(curves)} curves of {np.mean([len(curve[0]) for curve in curves]):.0f} points\n")
    print(f"{'':44}{'ms a curve':>11}{'of nifty-ls':>13}")
    for name, cost in best.items():
        print(f"{name:44}{1e3 * cost:11.3f}{cost / best[YARDSTICK]:13.2f}")


if __name__ == "__main__":
    main()
