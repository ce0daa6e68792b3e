import json
import os
import re
import signal
import threading
import time

import matplotlib
import nested_pandas
import nst
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.table import QTable
from astropy.time import Time
from conftest import ROOT, SURVEY, run_cli
from nst._csv import read_exactly

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def tables(frame):
    timed = QTable.from_pandas(frame)
    timed["time"] = Time(timed["time"], format="mjd")
    objects = nested_pandas.NestedFrame(index=pd.Index(frame.id.unique(), name="id"))
    return {
        "path": SURVEY,
        "pandas": frame.assign(notes=[[], "mixed"] * (len(frame) // 2) + [0] * (len(frame) % 2)),
        "index": frame.set_index("id").rename_axis("key"),
        "categories": frame.astype({"id": "category"}).sample(frac=1, random_state=0),
        "arrow": pa.Table.from_pandas(frame),
        "astropy": timed,
        "nested": objects.join_nested(frame.set_index("id"), "lc"),
        "lists": frame.groupby("id").agg(list),
    }


def test_every_kind_of_table_gives_the_commands_numbers(frame, cli_folder):
    expected = read_exactly(cli_folder / "results.csv").drop(columns=["band", "flags"])
    for name, table in tables(frame).items():
        found = nst.search(table).table[expected.columns]
        pd.testing.assert_frame_equal(
            found, expected, check_dtype=False, check_exact=name != "astropy", obj=name
        )


def test_save_writes_the_commands_folder(tmp_path, cli_folder):
    results = nst.search(str(SURVEY), threads=1)
    assert results.summary == json.loads((cli_folder / "summary.json").read_text())
    results.save(tmp_path)
    for name in ("results.csv", "summary.json", "report.html"):
        assert (tmp_path / name).read_bytes() == (cli_folder / name).read_bytes()
    with pytest.raises(FileExistsError):
        results.save(tmp_path)
    results.save(tmp_path, force=True, parquet=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results.parquet"), results.table)
    assert [len(line.get_xdata()) for line in results.plot().axes[0].lines] == [240, 240]


def test_keywords_are_the_commands_flags(frame):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", run_cli("search", "--help").stdout, re.MULTILINE))
    running = {"out", "force", "parquet", "resume", "shard", "threads", "quiet", "help"}
    assert {flag.replace("-", "_") for flag in flags - running} == set(nst._options.Options.__annotations__)

    truth = pd.read_csv(ROOT / "fixtures" / "survey.truth.csv")
    results = nst.search(frame, preset="paper", statistic="posterior-odds", catalog=truth, period_slope=-1)
    assert results.summary["settings"]["period_slope"] == -1 and "log_prior_odds" in results.table


def test_errors_are_ordinary_exceptions(frame):
    with pytest.raises(FileNotFoundError):
        nst.search("absent.csv")
    with pytest.raises(
        ValueError, match=r"^the table: no column looks like the time; name one with time_column\."
    ):
        nst.search(frame.drop(columns="time"))
    with pytest.raises(TypeError):
        nst.search(3)
    with pytest.warns(UserWarning, match="No error column.* with error_column if"):
        nst.search(frame.drop(columns="error"))


def test_ctrl_c_ends_a_search_that_has_let_go_of_the_gil(frame, request):
    # A shell's background job starts with this signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))

    # The timer's thread runs only if the search, which would take minutes, releases the GIL.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        nst.search(frame, nulls=10_000, threads=1)


def test_ctrl_c_ends_the_work_inside_one_curve(request):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    times = np.arange(5000.0)
    values = np.random.default_rng(0).normal(size=len(times))

    # The exact sum would take days, so the process comes to rest only if it was ended.
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        nst.analyze(times, values, np.ones(len(times)), shape="transit", evidence="exact")

    def is_at_rest():
        before = time.process_time()
        time.sleep(0.2)
        return time.process_time() - before < 0.01

    assert any(is_at_rest() for _ in range(100))
    assert nst.analyze(times[:300], values[:300], np.ones(300)).status == "ok"


def run_page(page):
    """The names that the page's Python leaves."""
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)), names)
    return names


def test_the_tutorial_runs(monkeypatch, tmp_path):
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    monkeypatch.chdir(tmp_path)
    names = run_page("tutorial.md")
    assert set(names["candidates"].id) <= set(names["truth"].query("injected == 1").id)
    assert len(names["candidates"]) >= 2 and len(names["limits"]) == 5
    assert (tmp_path / "results" / "report.html").exists() and (tmp_path / "fit.png").exists()
    assert len(run_page("python.md")["truth"]) == 50


def test_saved_warnings_name_flags_and_an_inspection_is_kept(frame, tmp_path):
    results = nst.search(frame[frame.id < "mock0004"].drop(columns="error"))
    assert "--error-column" in (results.save(tmp_path / "saved") / "summary.json").read_text()
    (tmp_path / "inspect.json").write_text("{}")
    with pytest.raises(FileExistsError):
        results.save(tmp_path)


def test_later_data_are_cut_at_a_time_a_date_or_a_catalogue(frame):
    rows = frame[frame.id == "mock0117"]
    by_time = nst.search(rows, after=55500).table
    assert by_time.outcome[0] == "confirmed"
    pd.testing.assert_frame_equal(nst.search(rows, after=pd.Timestamp("2010-10-31")).table, by_time)
    by_catalog = nst.search(rows, catalog=rows[["id"]][:1].assign(after=55500)).table
    pd.testing.assert_frame_equal(by_catalog, by_time.assign(after=55500))
    curve = nst.analyze(rows.time, rows.value, rows.error, after=55500, join=True)
    assert (curve.score, curve.earlier_score) == (by_time.score[0], by_time.earlier_score[0])


def test_keywords_for_errors_fluxes_and_picked_lists():
    fluxes = nst.simulate(30, noise="log-normal-flux", sigma=1, true_errors=2)
    blazars = nst.search(fluxes, preset="blazar", picked_from=1e5)
    assert blazars.summary["log_flux"] and "picked from 100000" in blazars.summary["verdict"]
    assert "--" not in blazars.summary["verdict"] and "\n" not in repr(blazars)
    plain = nst.search(fluxes, log_flux=False, error_scale="quoted")
    assert not plain.summary["log_flux"] and set(plain.table.error_scale) <= {1, 1.3}
