"""A designer's questions, against polars on the rows."""

import datetime
from pathlib import Path
from xml.etree import ElementTree

import cacheplan
import pandas
import polars
import pyarrow
import pytest

GRID = {"load": [0.5, 1, 2], "cluster.machine": ["small", "memory", "flash"], "cluster.nodes": "1..14"}
POINTS = {"cluster.ram": [4e9, 1e9, 9e9], "origin.delay": [0.05, 0.2, 0.1], "cluster.nodes": [9, 12, 7]}


@pytest.fixture
def fleet():
    scenario = Path(__file__).parents[2] / "examples/plan-cost.toml"
    return cacheplan.load(scenario, set={"goal.survive_node_loss": False, "cluster.machine": "small"})


def test_the_best_for_each_load_and_for_all(fleet):
    swept = fleet.sweep(GRID, per="load", let={"total": "cluster.ram * cluster.nodes"})
    rows = polars.DataFrame(swept)
    small = rows.filter(polars.col("cluster.machine") == "small")
    assert small["total"].to_list() == pytest.approx((6e9 * small["cluster.nodes"]).to_list())
    cheapest = rows.filter("meets_goals").group_by("load").agg(polars.min("cost")).sort("load")
    assert [(row["load"], row["cost"]) for row in swept.to_dict()["best_per"]] == cheapest.rows()

    designs = rows.group_by("cluster.machine", "cluster.nodes").agg(polars.all("meets_goals"), polars.max("cost"))
    assert fleet.sweep(GRID, across=["load"]).to_dict()["best"]["cost"] == designs.filter("meets_goals")["cost"].min()


@pytest.mark.filterwarnings("ignore:.*the front is of single rows")
def test_shards_merge_to_the_whole(fleet):
    questions = {"pareto": ["cost", "mean_latency"], "sensitivity": "mean_latency", "per": "load"}
    whole = fleet.sweep(GRID, **questions)
    with pytest.warns(cacheplan.ResultWarning, match="this shard's points alone"):
        first, second, third = (fleet.sweep(GRID, shard=(part, 3), **questions) for part in (1, 2, 3))
    merged = third.merge(first, second)
    assert pyarrow.table(merged).equals(pyarrow.table(whole))
    assert list(map(str, merged.warnings)) == list(map(str, whole.warnings))
    found, expected = merged.to_dict(), whole.to_dict()
    assert all(found[field] == expected[field] for field in ["points", "best", "best_per", "pareto", "goal_points"])
    assert [own["share"] for own in found["sensitivity"]] == pytest.approx(
        [own["share"] for own in expected["sensitivity"]]
    )
    with pytest.raises(cacheplan.InputError, match="shard 1 would be counted twice"):
        merged.merge(first)
    with pytest.raises(cacheplan.InputError, match="only shards of one sweep"):
        first.merge(fleet.sweep(GRID, shard=(2, 3)))


@pytest.mark.parametrize("table", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_a_table_is_its_points_and_not_their_grid(fleet, table):
    rows = polars.DataFrame(fleet.sweep(table(POINTS)))
    assert rows.select(*POINTS).to_dict(as_series=False) == POINTS
    for row in rows.iter_rows(named=True):
        keys = {"cluster.ram": f"{row['cluster.ram']}B", "origin.delay": f"{row['origin.delay']}s"}
        exact = fleet.eval({**keys, "cluster.nodes": row["cluster.nodes"]}).to_dict()
        assert row["mean_latency"] == pytest.approx(exact["mean_latency"], rel=1e-4)


@pytest.mark.parametrize("table", [dict, pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_a_duration_is_in_seconds_and_a_null_is_unbounded(fleet, table):
    ttls = table({"site.*.ttl": [None, datetime.timedelta(milliseconds=1500), None]})
    assert polars.DataFrame(fleet.sweep(points=ttls))["site.*.ttl"].to_list() == [None, 1.5, None]


def test_points_with_a_grid_and_at_random(fleet):
    assert len(fleet.sweep({"load": [1, 2]}, points=POINTS)) == 6
    drawn = polars.DataFrame(fleet.sweep({"load": "0..1", "cluster.nodes": "9..12"}, random=40, seed=3, per_node=True))
    assert (drawn["load"] * 40).floor().sort().to_list() == list(range(40)) and "nodes.11.cpu_utilization" in drawn
    with pytest.raises(TypeError, match="dict of keys"):
        fleet.sweep("load=1,2")


def test_the_plot_is_an_svg_file(fleet, tmp_path):
    fleet.sweep(GRID, pareto="cost,mean_latency").plot(tmp_path / "front.svg")
    assert ElementTree.parse(tmp_path / "front.svg").getroot().tag == "{http://www.w3.org/2000/svg}svg"
    assert "With load = 1.5" in fleet.sweep(GRID, at={"load": 1.5}).plot()
