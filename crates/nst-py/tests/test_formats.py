"""A random table, written by astropy or pandas in any of their formats, reads back as the same numbers."""

import io
import os
import warnings
from dataclasses import dataclass

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from nst import _nst

ROWS = 30
SEEDS = int(os.environ.get("NST_SEEDS", 25))
SIGNED = ("<f8", ">f8", "<f4", ">i2", "<i8")
JULIAN = 2_400_000.5


@dataclass
class Truth:
    """What the table means. `origins` are the days that its times may be shifted by."""

    ids: np.ndarray
    bands: np.ndarray
    time: np.ndarray
    value: np.ndarray
    error: np.ndarray
    masked: np.ndarray
    origins: tuple = (0.0,)


def draw(random):
    pools = [[3, 4295806720123456789], ["3C 273", "J1302-102"], ["007", "q"]]
    return Truth(
        ids=random.choice(pools[random.integers(3)], ROWS),
        bands=random.choice(["g", "r"], ROWS),
        time=np.sort(random.uniform(58_000, 60_000, ROWS)),
        value=random.integers(1000, 2000, ROWS).astype(float),
        error=random.integers(1, 9, ROWS).astype(float),
        masked=random.random(ROWS) < random.choice([0, 0.2]),
    )


def astropy_time(truth, random, has_units, has_times):
    kind = random.choice(["days", *["unit"] * has_units, *["time", "time", "delta"] * has_times])
    if kind == "time":
        time = Time(truth.time, format="mjd", scale="tai", precision=6)
        time.format = random.choice(["mjd", "jd", "isot", "iso", "unix_tai", "jyear", "decimalyear", "gps"])
        truth.origins = (0.0, JULIAN)
        return time
    if kind == "delta":
        return TimeDelta(truth.time * 86_400, format="sec")
    return (
        truth.time if kind == "days" else (truth.time * u.d).to(random.choice(["s", "min", "h", "d", "yr"]))
    )


def astropy_table(truth, random, has_units, has_times, kinds):
    units = [("Jy", "mJy"), ("mag", "mmag"), ("ct / s", "ct / ks"), ("W / m2", "erg / (s cm2)"), ("Jy", "Jy")]
    value_unit, error_unit = units[random.integers(len(units))] if has_units else (None, None)
    value = truth.value.astype(random.choice(kinds))
    error = (truth.error * u.Unit(value_unit)).to(error_unit) if has_units else truth.error
    columns = {
        "id": truth.ids,
        "band": truth.bands,
        "time": astropy_time(truth, random, has_units, has_times),
        "value": MaskedColumn(value, mask=truth.masked, unit=value_unit),
        "error": error,
        "note": random.choice(["a b", "c"], ROWS),
    }
    order = random.permutation(list(columns))
    kind = QTable if has_times and random.random() < 0.5 else Table
    return kind({str(name): columns[name] for name in order})


def pandas_table(truth, random, is_typed):
    since = pd.to_timedelta(np.round(truth.time * 86_400e6), unit="us")
    dates = pd.Timestamp("1858-11-17") + since
    times = [truth.time, dates, dates.tz_localize("UTC").tz_convert("America/Santiago"), since]
    kinds = ["float64", "float32", "Float64", "Int64", "UInt16", "double[pyarrow]"]
    frame = pd.DataFrame(
        {
            "id": pd.Series(truth.ids, dtype=random.choice([None, "category"])),
            "band": pd.Series(truth.bands, dtype=random.choice(["string", "category", "object"])),
            "time": times[random.integers(4 if is_typed else 3)],
            "value": pd.Series(np.where(truth.masked, np.nan, truth.value)).astype(random.choice(kinds)),
            "error": truth.error,
        }
    )
    index = random.choice([None, "id", "time"])
    return frame.sample(frac=1, random_state=random) if index is None else frame.set_index(index)


def with_astropy(format, has_units=True, has_times=False, kinds=(*SIGNED, "<u2", "<u4"), **options):
    def write(truth, random, path):
        astropy_table(truth, random, has_units, has_times, kinds).write(path, format=format, **options)

    return write


def with_pandas(method, **options):
    def write(truth, random, path):
        getattr(pandas_table(truth, random, method in ("to_parquet", "to_feather")), method)(path, **options)

    return write


READ = {
    "ecsv": with_astropy("ascii.ecsv", has_times=True),
    "ecsv, masks apart": with_astropy(
        "ascii.ecsv", has_times=True, serialize_method={MaskedColumn: "data_mask", Masked: "data_mask"}
    ),
    "ecsv, two-part times": with_astropy("ascii.ecsv", has_times=True, serialize_method={Time: "jd1_jd2"}),
    "fits": with_astropy("fits", has_times=True),
    "fits, masks apart": with_astropy("fits", serialize_method="data_mask"),
    "parquet": with_astropy("parquet", has_times=True),
    "votable": with_astropy("votable", kinds=SIGNED),
    # astropy cannot write a masked integer in this one.
    "votable binary": with_astropy("votable", kinds=SIGNED[:3], tabledata_format="binary"),
    "votable binary2": with_astropy("votable", kinds=SIGNED, tabledata_format="binary2"),
    "ipac": with_astropy("ascii.ipac"),
    # Nor in this one any mask but on doubles.
    "mrt": with_astropy("ascii.mrt", kinds=["<f8"]),
    **{
        name: with_astropy(f"ascii.{name}", has_units=False)
        for name in (
            "csv",
            "basic",
            "tab",
            "rdb",
            "commented_header",
            "fixed_width",
            "fixed_width_two_line",
            "rst",
        )
    },
    "pandas csv": with_pandas("to_csv"),
    "pandas csv, European": with_pandas("to_csv", sep=";", decimal=","),
    "pandas tsv, gzip": with_pandas("to_csv", sep="\t", na_rep="NA", compression="gzip"),
    **{
        f"pandas parquet, {codec}": with_pandas("to_parquet", compression=codec)
        for codec in ("snappy", "gzip", "brotli", "zstd", "lz4")
    },
}
# Each with the words that name the true cause.
REFUSED = {
    "html": (with_astropy("ascii.html", has_units=False), "HTML"),
    "latex": (with_astropy("ascii.latex"), "LaTeX"),
    "aastex": (with_astropy("ascii.aastex"), "LaTeX"),
    "pandas html": (with_pandas("to_html"), "HTML"),
    "pandas json": (with_pandas("to_json", orient="table"), "JSON"),
    "pandas json lines": (with_pandas("to_json", orient="records", lines=True, date_format="iso"), "JSON"),
    "pandas xml": (with_pandas("to_xml", parser="etree"), "XML"),
    "pandas feather": (with_pandas("to_feather"), "Feather"),
    "pandas pickle": (with_pandas("to_pickle"), "pickle"),
}


def convert(write, seed, folder, capfd):
    """The truth, and the rows that were read or else the refusal."""
    random = np.random.default_rng(seed)
    truth, path = draw(random), folder / f"table{seed}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        write(truth, random, path)
    status = _nst.command_line(["nst-cli", "convert", str(path)])
    out, err = capfd.readouterr()
    return truth, err if status else pd.read_csv(io.StringIO(out), dtype={"id": str}).sort_values("time")


@pytest.mark.parametrize("name", READ)
def test_the_same_numbers_come_back(name, tmp_path, capfd):
    for seed in range(SEEDS):
        truth, found = convert(READ[name], seed, tmp_path, capfd)
        kept = ~truth.masked
        assert not isinstance(found, str), found
        assert len(found) == kept.sum(), seed
        assert list(found.id) == list(map(str, truth.ids[kept])), seed
        assert list(found.band) == list(truth.bands[kept]), seed
        assert list(found.value) == list(truth.value[kept]), seed
        assert list(found.error) == pytest.approx(truth.error[kept], rel=1e-12), seed
        shifts = found.time - truth.time[kept]
        # Time scales differ by seconds, and are not converted.
        assert np.ptp(shifts) < 1e-7 and min(abs(shifts.mean() - x) for x in truth.origins) < 1e-3, seed


@pytest.mark.parametrize("name", REFUSED)
def test_other_formats_are_refused_by_name(name, tmp_path, capfd):
    write, cause = REFUSED[name]
    for seed in range(3):
        assert cause in convert(write, seed, tmp_path, capfd)[1]
