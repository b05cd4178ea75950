"""The rows of compare.py: the work, what it is set against, and the target."""

import csv
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import HERE, ROOT, Argument, Finished, Harness, Result, agree, run

CACHE_BYTES = 1_000_000_000
TRACE_REQUESTS = 10_000_000
LOG_LINES = 2_000_000
LRU = HERE / "sweep-lru.toml"
# The release knew no running cache.
# The peers replay every request, and the trace is longer than the usual budget.
WHOLE = ("--keep", "all")
COLD = ("--set", "cluster.start=cold")


def rate(per_second: float, noun: str = "points") -> str:
    return f"{per_second / 1e6:,.2f} M {noun}/s" if per_second >= 1e6 else f"{per_second:,.0f} {noun}/s"


def speed(sweep: Finished) -> float:
    return float(sweep.json()["points"]) / sweep.seconds


def on_cores(work: str, one_core: bool) -> str:
    return f"{work}, on one core" if one_core else work


def cluster_axes(values: int) -> list[str]:
    return [f"load=0.2..2:{values}", f"site.*.zipf=0.6..1.4:{values}", f"cluster.ram=1GB..8GB:{values}"]


def sweep(scenario: Path, axes: list[str], *options: Argument) -> list[Argument]:
    return ["sweep", scenario, *(word for axis in axes for word in ("--vary", axis)), "--backend", "cpu", *options]


def settings(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def against_numba(policy: str, sums: str, values: int, target: float | None, to_file: bool, harness: Harness) -> Result:
    scenario, rows = HERE / f"sweep-{policy}.toml", harness.directory / "rows.csv"
    peer = harness.peer("sweep_baseline.py", scenario)
    output: list[Argument] = ["--out", rows] if to_file else []

    def job(binary: Path) -> Callable[[], Finished]:
        def into_a_new_file() -> Finished:
            finished = run(binary, *sweep(scenario, cluster_axes(values), "--sums", sums, "--json", *output))
            rows.unlink(missing_ok=True)
            return finished

        return into_a_new_file

    now, before = harness.in_turns(job(harness.binary), job(harness.release))
    at_scenario = run(harness.binary, *sweep(scenario, ["load=1"], "--sums", sums, "--json")).json()
    expected = peer[0]["mean_latency"]
    agree(f"{policy} latency", at_scenario["best"]["mean_latency"], expected, 1e-4 * expected)
    theirs = max(answer["points_per_second"] for answer in peer)
    work = f"`sweep-{policy}.toml`, {sums}, {values**3:,} points{', to CSV' if to_file else ''}"
    speedup = before.seconds / now.seconds
    return Result(work, rate(speed(now)), f"Numba, {rate(theirs)}", speed(now) / theirs, target, speedup=speedup)


def against_release(work: str, arguments: list[Argument], target: float | None, harness: Harness) -> Result:
    now, before = harness.now_and_before(*arguments, "--json")
    for metric, summary in before.json()["summary"].items():
        agree(
            f"{work}: {metric}", now.json()["summary"][metric]["mean"], summary["mean"], 2e-4 * summary["mean"] + 1e-6
        )
    speedup = before.seconds / now.seconds
    return Result(work, rate(speed(now)), f"the release, {rate(speed(before))}", speedup, target, speedup=speedup)


def fitted_by_the_release(harness: Harness) -> Result:
    scenario = harness.directory / "released.toml"
    run(harness.release, "fit", ROOT / "fixtures/half-minute.log.gz", "--out", scenario)
    axes = ["load=0.2..2:1000", "cluster.ram=1MB..200MB:1000"]
    return against_release("Sites fitted by the release, 1,000,000 points", sweep(scenario, axes), None, harness)


def queues(one_core: bool, harness: Harness) -> Result:
    scenario = harness.directory / "queue.toml"
    scenario.write_text('model = "queue"\n[queue]\nrate = "1/s"\nservice_time = "2 ms"\nservers = 16\nslots = 48\n')
    axes = ["queue.service_time=1ms..3ms:5000", "queue.rate=100/s..10100/s:10000"]
    peer = harness.peer("drivers.py", "queues")
    now, before = harness.now_and_before(*sweep(scenario, axes, "--json"), one_core=one_core)
    checks = peer[0]["checks"]
    rates = ",".join(f"{check[0]}/s" for check in checks)
    rows = run(harness.binary, *sweep(scenario, [f"queue.rate={rates}"], "--out", "-")).output.splitlines()
    for row, (_, latency, blocking) in zip(csv.DictReader(rows), checks, strict=True):
        agree("queue latency", float(row["mean_latency"]), latency, 1e-4 * latency)
        agree("queue blocking", float(row["blocking"]), blocking, 1e-4 * blocking + 1e-12)
    theirs = max(answer["points_per_second"] for answer in peer)
    work, speedup = on_cores(f"M/M/16/64, {now.json()['points']:,} points", one_core), before.seconds / now.seconds
    return Result(work, rate(speed(now)), f"line-solver, {rate(theirs)}", speed(now) / theirs, 500, speedup=speedup)


def against_libcachesim(work: str, runs: tuple[Finished, Finished], target: float | None, harness: Harness) -> Result:
    trace, (now, before) = harness.trace(TRACE_REQUESTS, "big.oracleGeneral.bin"), runs
    seconds = min(answer["seconds"] for answer in harness.peer("drivers.py", "replay", trace, str(CACHE_BYTES)))
    ours, theirs = (rate(TRACE_REQUESTS / time, "requests") for time in (now.seconds, seconds))
    speedup = before.seconds / now.seconds
    return Result(work, ours, f"libcachesim, one size, {theirs}", seconds / now.seconds, target, speedup=speedup)


def curve(one_core: bool, harness: Harness) -> Result:
    trace = harness.trace(TRACE_REQUESTS, "big.oracleGeneral.bin")
    sizes = ",".join(f"{round(CACHE_BYTES * 2 ** (step / 4))}B" for step in range(-24, 17))
    runs = harness.now_and_before("curve", trace, "--sizes", sizes, "--json", only_now=WHOLE, one_core=one_core)
    for point in [] if one_core else runs[0].json()["curve"][::12]:
        expected = run(harness.python, HERE / "drivers.py", "replay", trace, str(round(point["size"]))).json()
        agree(f"curve at {point['size']} bytes", point["hit_ratio"], expected["hit_ratio"], 0.005)
    return against_libcachesim(on_cores("The LRU curve, 41 sizes", one_core), runs, None if one_core else 2, harness)


def simulate(hits_only: bool, one_core: bool, harness: Harness) -> Result:
    trace, flags = harness.trace(TRACE_REQUESTS, "big.oracleGeneral.bin"), ["--hits-only"] if hits_only else []
    size = settings(f"cluster.ram={CACHE_BYTES}B")
    runs = harness.now_and_before("simulate", trace, *size, *flags, "--json", only_now=COLD, one_core=one_core)
    expected = harness.peer("drivers.py", "replay", trace, str(CACHE_BYTES))[0]["hit_ratio"]
    agree("replay", runs[0].json()["hit_ratio"], expected, 1e-5)
    work = "An LRU replay of one size" if hits_only else "`simulate`, with latencies and a prediction"
    return against_libcachesim(on_cores(work, one_core), runs, None if one_core else 1.5, harness)


def policies(harness: Harness) -> Result:
    """libcachesim would take minutes for its 64 replays, so it replays one middle size of each policy, once."""
    trace = harness.trace(TRACE_REQUESTS, "big.oracleGeneral.bin")
    sizes, middle = [round(2e7 * 2 ** (0.6 * step)) for step in range(16)], 8
    peers = {"s3-fifo": "S3FIFO", "sieve": "Sieve", "w-tinylfu": "WTinyLFU", "gdsp": "GDSF"}
    options = ["--policy", ",".join(peers), "--sizes", ",".join(f"{size}B" for size in sizes), "--json"]
    (ours,) = harness.in_turns(partial(run, harness.binary, "curve", trace, *options, *WHOLE))
    curves, seconds = {entry["policy"]: entry["curve"] for entry in ours.json()["policies"]}, 0.0
    for name, peer in peers.items():
        answer = run(harness.python, HERE / "drivers.py", "replay", trace, str(sizes[middle]), peer).json()
        seconds += len(sizes) * answer["seconds"]
        # Its other two are relatives of ours, not the same policies.
        if name in ["s3-fifo", "sieve"]:
            agree(name, curves[name][middle]["hit_ratio"], answer["hit_ratio"], 0.01)
    mine, theirs = (
        f"{ours.seconds:.1f} s, {ours.peak_bytes / 1e6:.0f} MB",
        f"libcachesim, 16 × 4 replays, {seconds:.0f} s",
    )
    return Result("Four policies at 16 sizes", mine, theirs, seconds / ours.seconds, 10, fits=ours.peak_bytes < 1e9)


def fit(one_core: bool, harness: Harness) -> Result:
    log = harness.trace(LOG_LINES, "big.log")
    (peer,) = harness.in_turns(lambda: run("wc", "-l", log))
    now, before = harness.now_and_before(
        "fit", log, "--out", harness.directory / "fit.toml", "--json", one_core=one_core
    )
    agree("lines", now.json()["requests"], int(peer.output.split()[0]), 0)
    work, theirs = on_cores(f"`fit`, {LOG_LINES:,} lines: time", one_core), f"`wc -l`, {peer.seconds:.3f} s"
    ratio, speedup = now.seconds / peer.seconds, before.seconds / now.seconds
    return Result(work, f"{now.seconds:.3f} s", theirs, ratio, most=None if one_core else 4, speedup=speedup)


def many_objects(policy: str, harness: Harness) -> Result:
    def command(objects: int, ram: str) -> list[Argument]:
        axes = [*cluster_axes(100)[:2], f"cluster.ram={ram}:100"]
        return sweep(HERE / f"sweep-{policy}.toml", axes, *settings(f"site.*.objects={objects}"))

    (few,) = harness.in_turns(partial(run, harness.binary, *command(10**5, "1GB..8GB")))
    runs = [harness.now_and_before(*command(10**7, ram)) for ram in ["1GB..8GB", "100GB..800GB"]]
    now, before = (max(finished.seconds for finished in build) for build in zip(*runs))
    work, theirs = f"`sweep-{policy}.toml`, 10 million objects: time", f"100,000 objects, {few.seconds:.2f} s"
    return Result(work, f"{now:.2f} s", theirs, now / few.seconds, most=2, speedup=before / now)


def memory(harness: Harness) -> Result:
    peak = run(harness.binary, *sweep(HERE / "sweep-lfu.toml", cluster_axes(465), "--out", os.devnull)).peak_bytes
    return Result("100 million points to CSV: memory", f"{peak / 1e6:.0f} MB", "200 MB", peak / 200e6, most=1)


def cost(work: str, off: list[Argument], on: list[str], harness: Harness) -> Result:
    """The time of the sweep `off` with the settings `on`, over its time without."""
    with_it, without = harness.in_turns(*(partial(run, harness.binary, *off, *more, "--json") for more in (on, [])))
    ratio = with_it.seconds / without.seconds
    return Result(f"{work}: time", rate(speed(with_it)), f"without, {rate(speed(without))}", ratio)


def cost_for_a_log(work: str, off: list[str], on: list[str], harness: Harness) -> Result:
    scenario = harness.directory / "example.toml"
    run(harness.binary, "fit", ROOT / "examples/access.log.gz", "--out", scenario)
    return cost(work, sweep(scenario, ["load=0.2..2:400", "cluster.ram=1MB..2GB:500:log"], *off), on, harness)


def lru(values: int, *options: str) -> list[Argument]:
    return sweep(LRU, cluster_axes(values), *options)


SHORT_TTL, LONG_TTL = settings("site.*.ttl=10min"), settings("site.*.ttl=1d")
BYTES = settings("cluster.bandwidth=10Gbit/s", "origin.bandwidth=1Gbit/s", "cluster.byte_cpu=0.15ns")
MERGING = settings("cluster.coalescing=true")

ROWS: dict[str, Callable[[Harness], Result]] = {
    "lfu": partial(against_numba, "lfu", "quadrature", 128, 1000, False),
    "lfu-csv": partial(against_numba, "lfu", "quadrature", 128, 500, True),
    "lfu-direct": partial(against_numba, "lfu", "direct", 32, 1.5, False),
    "lru": partial(against_numba, "lru", "quadrature", 128, 1000, False),
    "lru-csv": partial(against_numba, "lru", "quadrature", 128, None, True),
    "lru-direct": partial(against_numba, "lru", "direct", 16, 1.5, False),
    "ttl-short": partial(against_release, "`sweep-lru.toml`, a TTL of 10 min", lru(48, *SHORT_TTL), 3),
    "ttl-long": partial(against_release, "`sweep-lru.toml`, a TTL of a day", lru(48, *LONG_TTL), 3),
    "percentiles": partial(against_release, "`sweep-lru.toml`, `--percentiles`", lru(64, "--percentiles"), 1.5),
    "measured": fitted_by_the_release,
    "queue": partial(queues, False),
    "queue-1": partial(queues, True),
    "curve": partial(curve, False),
    "curve-1": partial(curve, True),
    "replay": partial(simulate, True, False),
    "replay-1": partial(simulate, True, True),
    "simulate": partial(simulate, False, False),
    "simulate-1": partial(simulate, False, True),
    "policies": policies,
    "fit": partial(fit, False),
    "fit-1": partial(fit, True),
    "objects-lfu": partial(many_objects, "lfu"),
    "objects-lru": partial(many_objects, "lru"),
    "memory": memory,
    "cost-bytes": partial(cost, "Links and CPU for each byte", lru(64), BYTES),
    "cost-merging": partial(cost, "Merged misses", lru(48), MERGING),
    "cost-grace": partial(
        cost, "Merged misses and grace", lru(32, *SHORT_TTL), MERGING + settings("cluster.grace=10s")
    ),
    "cost-admission": partial(cost, "`admit_after = 2`", lru(48), settings("cluster.admit_after=2")),
    "cost-delay": partial(
        cost, "A spread delay's percentiles", lru(48, "--percentiles"), settings("origin.delay_p99=1s")
    ),
    "cost-warm": partial(cost_for_a_log, "Warm sites from a log", list(COLD), settings("cluster.start=warm")),
    "cost-server": partial(cost_for_a_log, "Their `server`", [], settings("cluster.server=varnish")),
}
