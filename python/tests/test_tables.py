"""Tables in, and tables out."""

import datetime
from pathlib import Path

import cacheplan
import duckdb
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

QUEUE = "model = 'queue'\n[queue]\nrate = '1/s'\nservice_time = '1 ms'"
START = datetime.datetime(2026, 3, 14, 19, 30)
REQUESTS = {
    "time": [START + datetime.timedelta(seconds=second / 4) for second in range(40)],
    "host": ["shop.example"] * 40,
    "url": [f"/a,b?c={second % 10}" for second in range(40)],
    "size": [1000] * 40,
}

pytestmark = pytest.mark.filterwarnings("ignore::cacheplan.ResultWarning")


@pytest.fixture
def queue(tmp_path):
    (tmp_path / "queue.toml").write_text(QUEUE)
    return cacheplan.load(tmp_path / "queue.toml")


@pytest.mark.parametrize(
    "table",
    [
        dict,
        polars.DataFrame,
        pandas.DataFrame,
        lambda columns: pandas.DataFrame(columns).set_index("time"),
        pyarrow.table,
        lambda columns: duckdb.from_arrow(pyarrow.table(columns)),
    ],
)
def test_a_table_is_a_log(table):
    found = cacheplan.curve(table(REQUESTS), sizes=["10kB"]).to_dict()
    assert (found["objects"], found["curve"][0]["hit_ratio"], found["sites"][0]["name"]) == (10, 0.75, "shop.example")
    assert found["duration"] == pytest.approx(10, abs=1)


def test_a_tables_file_lasts_as_long_as_its_fleet():
    fleet = cacheplan.load(REQUESTS, set={"cluster.start": "cold"})
    path = Path(fleet._origin._sources.paths[0])
    assert fleet.simulate().to_dict()["hit_ratio"] == 0.75
    del fleet
    assert not path.parent.exists()


def test_rows_reach_each_library_with_the_closed_form(queue):
    rows = queue.sweep({"queue.rate": ["500/s", "750/s", "2000/s"], "queue.servers": range(1, 2)})
    expected = [pytest.approx(0.002), pytest.approx(0.004), None]
    assert len(rows) == 3
    assert polars.DataFrame(rows)["mean_latency"].to_list() == expected
    assert pyarrow.table(rows)["mean_latency"].to_pylist() == expected
    assert [row[0] for row in duckdb.sql("select mean_latency from rows").fetchall()] == expected


def test_rows_are_those_of_the_parquet_file(tmp_path):
    (tmp_path / "fleet.toml").write_text(cacheplan.init())
    fleet = cacheplan.load(tmp_path / "fleet.toml")
    grid = {"cluster.policy": ["lru", "lfu"], "cluster.nodes": "1..3", "cluster.ram": ["1GB", "unbounded"]}
    written = fleet.sweep(grid, where="hit_ratio>0.6", out=tmp_path / "rows.parquet")
    assert pyarrow.table(fleet.sweep(grid, where="hit_ratio>0.6")).equals(
        pyarrow.parquet.read_table(tmp_path / "rows.parquet")
    )
    with pytest.raises(cacheplan.InputError, match="kept no rows"):
        pyarrow.table(written)


def test_goals_add_a_last_column_and_choose_the_best_row(tmp_path):
    (tmp_path / "fleet.toml").write_text("[[site]]\nrate = '9/s'\nobjects = 1000\nobject_size = '1 MB'\nzipf = 0")
    fleet = cacheplan.load(tmp_path / "fleet.toml", set={"goal.min_hit_ratio": 0.5})
    swept = fleet.sweep({"cluster.ram": ["400MB", "600MB", "800MB"]}, best="cluster.ram")
    rows = polars.DataFrame(swept)
    assert (rows.columns[-1], rows["meets_goals"].to_list()) == ("meets_goals", [False, True, True])
    assert swept.to_dict()["best"]["cluster.ram"] == 600e6
