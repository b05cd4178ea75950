"""Each call gives what the command of the same name prints."""

import json
import subprocess
import sys
from pathlib import Path

import cacheplan
import duckdb
import polars
import pyarrow.parquet
import pytest

ROOT = Path(__file__).parents[2]
LOG = ROOT / "fixtures/half-minute.log.gz"

pytestmark = pytest.mark.filterwarnings("ignore::cacheplan.ResultWarning")


def command(*arguments):
    run = subprocess.run([sys.executable, "-m", "cacheplan", *arguments, "--json"], capture_output=True, check=False)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def figures(fields):
    return {name: value for name, value in fields.items() if name not in ("warnings", "notes")}


@pytest.fixture(scope="module")
def fleet():
    return cacheplan.load(LOG, set={"cluster.ram": "128MB"})


def test_why_and_the_option_that_follows_its_advice():
    shop = ROOT / "examples/shop.log.gz"
    explained = cacheplan.why(shop, set={"cluster.ram": "20MB"})
    assert figures(explained.to_dict()) == figures(command("why", shop, "--ram", "20MB"))
    assert "ignore fbclid" in repr(explained) and "The lines for nginx" in explained.report()
    [fix] = [fix for fix in explained.to_dict()["fixes"] if fix["parameters"] == ["fbclid"]]
    for ignored in ("fbclid", ["shop.example=fb*"]):
        fixed = cacheplan.why(shop, set={"cluster.ram": "20MB"}, ignore_query=ignored)
        assert fixed.to_dict()["hit_ratio"] == pytest.approx(fix["hit_ratio"])


def test_eval_fit_curve_and_inspect(fleet):
    assert figures(fleet.eval().to_dict()) == figures(command("eval", LOG, "--ram", "128MB"))
    assert figures(cacheplan.fit(LOG).to_dict()) == figures(command("fit", LOG))
    curve = cacheplan.curve(LOG, sizes=["10MB", 1e8], policy=["lru", "sieve"])
    assert figures(curve.to_dict()) == figures(command("curve", LOG, "--sizes=10MB,100MB", "--policy=lru,sieve"))
    assert figures(cacheplan.inspect(LOG).to_dict()) == figures(command("inspect", LOG))


def test_a_plan_is_saved_exported_replayed_and_checked(fleet, tmp_path):
    plan = fleet.plan(minimize="nodes", mean_latency="30ms")
    assert figures(plan.to_dict()) == figures(command("plan", LOG, "--ram=128MB", "--minimize=nodes", "--mean=30ms"))
    assert plan.feasible and repr(plan).startswith("The smallest fleet")
    assert "&lt;svg" in plan._repr_html_()

    plan.save(tmp_path / "plan.toml")
    saved = cacheplan.load(tmp_path / "plan.toml").eval().to_dict()
    assert saved["hit_ratio"] == plan.to_dict()["formulas"]["hit_ratio"]
    plan.export("nginx", tmp_path / "deploy", origin={"shop.example": "10.0.1.2:80"})
    assert "10.0.1.2:80" in (tmp_path / "deploy/node-0/nginx.conf").read_text()
    plan.export("nginx", tmp_path / "deploy", origin="https://origin.example", origin_ca="/etc/own.pem")
    assert "/etc/own.pem" in (tmp_path / "deploy/node-0/nginx.conf").read_text()
    assert "node-0/cacheplan.vcl" in plan.export("varnish", tmp_path / "parts", fragment=True).to_dict()["files"]
    assert figures(plan.simulate().to_dict()) == figures(command("simulate", tmp_path / "plan.toml", LOG))
    purged = plan.simulate(event="purge", at="10s").to_dict()
    printed = command("simulate", tmp_path / "plan.toml", LOG, "--event=purge", "--at=10s")
    for figure in ["start", "peak_origin_rate", "recovery_time"]:
        # A fitted rate is rounded.
        assert purged["event"][figure] == pytest.approx(printed["event"][figure], rel=1e-5)
    assert plan.check(LOG).meets_goals
    recent = cacheplan.load(tmp_path / "plan.toml").check(LOG, since="10min")
    assert figures(recent.to_dict()) == figures(command("check", tmp_path / "plan.toml", LOG, "--since=10min"))
    assert f"cacheplan_goals_met {int(recent.meets_goals)}" in recent.to_prometheus().splitlines()


def test_a_plan_that_misses_its_goals_is_not_deployed(fleet, tmp_path):
    plan = fleet.plan(mean_latency="1ms")
    assert not plan.feasible
    with pytest.raises(cacheplan.InputError, match="No plan meets the goals"):
        plan.export("varnish", tmp_path / "deploy")
    assert not (tmp_path / "deploy").exists()


def test_values_of_every_type_reach_their_keys(tmp_path):
    (tmp_path / "fleet.toml").write_text(cacheplan.init())
    keys = {
        "site.shop.nodes": [1],
        "site.shop.updates": [{"share": 0.5, "every": "1 h"}],
        "goal.survive_node_loss": True,
        "load": 1e-05,
        "site.images.ttl": None,
    }
    text = cacheplan.load(tmp_path / "fleet.toml", set=keys).to_toml()
    assert all(part in text for part in ["nodes = [1]", '"1 h"', "survive_node_loss = true"])


def test_errors_are_exceptions(fleet):
    with pytest.raises(FileNotFoundError, match="no-such.log"):
        cacheplan.load("no-such.log")
    with pytest.raises(cacheplan.InputError, match="did you mean `ram`"):
        fleet.eval({"cluster.rma": "1GB"})
    with pytest.raises(cacheplan.InputError, match="effort"):
        fleet.plan(effort=float("nan"))
    with pytest.raises(TypeError, match="colum"):
        cacheplan.load(LOG, colum={})
    with pytest.raises(cacheplan.DeviceError):
        fleet.sweep({"load": [1]}, backend=len(cacheplan.devices()))


def test_warnings_point_at_the_callers_line(fleet):
    with pytest.warns(cacheplan.ResultWarning, match="no effect") as caught:
        result = fleet.eval({"site.shop.example.ram": "1MB"})
    assert {warning.filename for warning in caught} == {__file__}
    assert "no_effect" in [warning.kind for warning in result.warnings]


def test_the_stubs_match_the_native_module(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "cacheplan._native"], cwd=tmp_path, capture_output=True, check=False
    )
    assert run.returncode == 0, run.stdout.decode()


def test_a_sample_is_saved_as_the_command_saves_it_and_other_tools_open_it(tmp_path):
    saved, by_command, rewritten = (tmp_path / f"{name}.parquet" for name in "abc")
    sample = cacheplan.sample(LOG, out=saved, keep=2000, salt="secret")
    printed = command("sample", LOG, "--keep", "2000", "--salt", "secret", "--out", by_command)
    assert figures(sample.to_dict()) == figures(printed)
    assert "too thin" in sample.to_dict()["warnings"][0]
    assert saved.read_bytes() == by_command.read_bytes()
    kept = sample.to_dict()["kept_requests"]
    table = pyarrow.parquet.read_table(saved)
    assert len(table) == len(polars.read_parquet(saved)) == len(duckdb.read_parquet(str(saved))) == kept

    # A later release may add a column.
    pyarrow.parquet.write_table(table.append_column("location", [["fra"] * kept]), rewritten)
    assert cacheplan.curve(rewritten).to_dict() == cacheplan.curve(saved).to_dict()
    pyarrow.parquet.write_table(table.slice(1), rewritten)
    with pytest.raises(OSError, match="damaged"):
        cacheplan.load(rewritten)
    assert not cacheplan.sample(LOG, keep="all").to_dict()["sampled"]


def test_a_loaded_log_is_not_read_again(tmp_path):
    log = tmp_path / "access.log.gz"
    log.write_bytes(LOG.read_bytes())
    fleet = cacheplan.load(log)
    log.unlink()
    assert fleet.simulate().to_dict()["requests"] > 0
