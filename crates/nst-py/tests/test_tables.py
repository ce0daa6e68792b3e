"""Tables and arrays in memory lose no column and no unit."""

import datetime

import astropy.units as u
import dask
import dask.dataframe as dd
import nst
import nst.dask
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Column, QTable, Table
from astropy.time import Time

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def search(data, **options):
    return nst.search(data, **options).table.sort_values("id", ignore_index=True)


def assert_same_curve(found, expected):
    for name in ("n_points", "span", "period", "amplitude", "score"):
        assert np.squeeze(getattr(found, name)) == pytest.approx(getattr(expected, name), rel=1e-4), name


@pytest.fixture
def alone(curve):
    return search(dict(zip(("time", "value", "error"), curve, strict=True))).iloc[0]


@pytest.fixture
def few(frame):
    return frame[frame.id < "mock0007"]


def nested(frame):
    return frame.groupby("id").agg(list).reset_index(drop=True)


@pytest.mark.parametrize("kind", [object, "category"])
def test_ids_that_mix_numbers_and_names(few, kind):
    ids = [101, "J1302", 2**70, 7.0, "007", b"x", 2.5][: few.id.nunique()]
    mixed = few.id.map(pd.Series(ids, index=few.id.unique(), dtype=object)).astype(kind)
    expected = ["101", "J1302", str(2**70), "7", "007", "x", "2.5"][: len(ids)]
    assert list(search(few.assign(id=mixed)).id) == sorted(expected)


def test_big_endian_columns_and_cells(curve, alone):
    columns = {name: x.astype(">f8") for name, x in zip(("time", "value", "error"), curve, strict=True)}
    cells = pd.DataFrame({name: [column] for name, column in columns.items()})
    for table in (columns, pd.DataFrame(columns), Table(columns), Table(columns).as_array(), cells):
        assert_same_curve(search(table), alone)


def test_units_are_converted(curve, alone):
    time, value, error = curve
    quantities = {"time": time * 24 * u.h, "value": value * u.mag, "error": 1000 * error * u.mmag}
    record = fits.table_to_hdu(Table(quantities)).data
    odd = {**quantities, "time": time / 14 * u.fortnight, "value": value * u.ABmag}
    lists = {name: list(column) for name, column in quantities.items()}
    for table in (quantities, Table(quantities), QTable(quantities), record, odd, lists):
        assert_same_curve(search(table), alone)
    expected = nst.analyze(*curve, magnitudes=True)
    for arrays in (quantities, odd, lists):
        assert_same_curve(nst.analyze(*arrays.values()), expected)
    assert_same_curve(nst.analyze(*quantities.values(), time_unit="hours"), expected)
    with pytest.raises(ValueError, match="'Jy' cannot be converted to 'mag'"):
        nst.analyze(time, value * u.mag, error * u.Jy)


@pytest.mark.parametrize(("unit", "origin"), [("BJD - 2454833", 2454833), ("MJD", 0)])
def test_units_that_only_archives_know(curve, unit, origin):
    time, value, error = curve
    columns = Column(time, unit=unit), Column(value, unit="e-/s"), Column(1000 * error, unit="e-/ks")
    found, expected = nst.analyze(*columns), nst.analyze(time + origin, value, error)
    assert_same_curve(found, expected)
    assert found.phase == pytest.approx(expected.phase, abs=1e-4)


def test_dates_of_every_library(curve):
    time, value, error = curve
    moments = Time(time, format="mjd").datetime64.astype("datetime64[us]")
    aware = pd.Series(moments).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    expected = nst.analyze(*curve, id="table")
    ways = [pa.array(moments), pa.chunked_array([pa.array(aware)]), aware, list(aware), moments.astype(str)]
    for dates in [*ways, list(moments.astype(datetime.datetime)), list(Time(moments))]:
        found = nst.analyze(dates, value, error, id="table")
        assert_same_curve(found, expected)
        assert found.phase == pytest.approx(expected.phase, abs=1e-3)
        assert_same_curve(search({"time": dates, "value": value, "error": error}), expected)
    assert_same_curve(search(pd.DataFrame({"value": value, "error": error}, index=moments)), expected)


def test_no_column_is_left_out(curve, alone):
    table = QTable(curve, names=("time", "value", "error"))
    table["place"] = SkyCoord(np.ones(len(table)), 2, unit="deg")
    table["wave"] = 1j
    table["image"] = np.zeros((len(table), 2, 2))
    table["thing"] = [object()] * len(table)
    assert_same_curve(search(table), alone)
    with pytest.raises(ValueError, match="place.ra, place.dec, wave, image, thing"):
        search(table, band_column="absent")
    with pytest.raises(ValueError, match="the column 'band' cannot be read"):
        search({"time": curve[0], "value": curve[1], "band": "g"})


def test_nested_curves_with_no_id_are_distinct_objects(few):
    rows = nested(few)
    expected = search(rows)
    assert expected.id.nunique() == len(rows)
    counted = [rows[:2], rows[:0], rows[2:].reset_index(drop=True)]
    pd.testing.assert_frame_equal(search(pd.concat(counted)), expected)
    labelled = [part.set_axis(np.arange(len(part)) ** 2) for part in (rows[:3], rows[3:])]
    for parts in (counted, labelled):
        with dask.config.set({"scheduler": "threads", "dataframe.convert-string": False}):
            found = nst.dask.search(dd.from_map(lambda part: part, parts, meta=rows[:0]))
        pd.testing.assert_frame_equal(found.table.sort_values("id", ignore_index=True), expected)
