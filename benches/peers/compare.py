#!/usr/bin/env python3
"""Runs cacheplan beside its peers on the same work, checks that the answers agree, and prints the ratios.

    python3 benches/peers/compare.py            # everything
    python3 benches/peers/compare.py sweeps     # or: direct, queues, traces, fit, scaling

It builds the release binary, installs the peers into target/peers, and writes 700 MB of traces there.
cacheplan is timed as a whole process. Each time is the best of several, taken in turns with the peer's.
The exit status is 1 if a target is missed, and 2 if the answers differ.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PACKAGES = ["numba==0.68.1", "line-solver==3.0.8.0", "libcachesim==0.3.5"]
CACHE_BYTES = 1_000_000_000
TRACE_REQUESTS = 10_000_000
LOG_LINES = 2_000_000

Argument = str | Path


@dataclass
class Finished:
    output: str
    seconds: float
    peak_bytes: int

    def json(self) -> Any:
        return json.loads(self.output)


@dataclass
class Result:
    work: str
    ours: str
    theirs: str
    ratio: float
    least: float | None = None
    most: float | None = None

    def is_met(self) -> bool:
        return (self.least is None or self.ratio >= self.least) and (self.most is None or self.ratio <= self.most)

    def line(self) -> str:
        target = f"at least {self.least:,g}" if self.least else f"at most {self.most:,g}" if self.most else "none"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.2f}"
        return (
            f"| {self.work} | {self.ours} | {self.theirs} | {ratio} | {target}{'' if self.is_met() else ': MISSED'} |"
        )


def run(*command: Argument) -> Finished:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), [str(part) for part in command])
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Finished(output, time.perf_counter() - started, int(kilobytes * 1024))


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance:
        print(f"{what}: cacheplan has {ours}, and the peer {theirs}", file=sys.stderr)
        sys.exit(2)


def rate(per_second: float, noun: str = "points") -> str:
    return f"{per_second / 1e6:,.2f} M {noun}/s" if per_second >= 1e6 else f"{per_second:,.0f} {noun}/s"


def cluster_axes(values: int) -> list[str]:
    return [f"load=0.2..2:{values}", f"site.*.zipf=0.6..1.4:{values}", f"cluster.ram=1GB..8GB:{values}"]


@dataclass
class Comparison:
    binary: Path
    python: Path
    directory: Path
    repeats: int

    def in_turns(self, *jobs: Callable[[], Finished]) -> list[list[Finished]]:
        """The runs of each job, the quickest first."""
        rounds = [[job() for job in jobs] for _ in range(self.repeats)]
        return [sorted(runs, key=lambda finished: finished.seconds) for runs in zip(*rounds)]

    def sweep(self, scenario: Path, axes: list[str], *options: Argument) -> Finished:
        varied = [word for axis in axes for word in ("--vary", axis)]
        return run(self.binary, "sweep", scenario, *varied, "--backend", "cpu", *options)

    def trace(self, requests: int, name: str) -> Path:
        path = self.directory / name
        if not path.exists():
            unfinished = path.with_name(f"unfinished-{name}")
            run(self.python, HERE / "make_trace.py", str(requests), unfinished)
            unfinished.rename(path)
        return path

    def against_baseline(self, policy: str, sums: str, values: int, target: float) -> Iterator[Result]:
        scenario, rows = HERE / f"sweep-{policy}.toml", self.directory / "rows.csv"
        options: dict[str, list[Argument]] = {"": []} if sums == "direct" else {"": [], ", to CSV": ["--out", rows]}

        def job(more: list[Argument]) -> Callable[[], Finished]:
            return lambda: self.sweep(scenario, cluster_axes(values), "--sums", sums, "--json", *more)

        peer, *ours = self.in_turns(
            lambda: run(self.python, HERE / "sweep_baseline.py", scenario), *map(job, options.values())
        )
        rows.unlink(missing_ok=True)
        expected = peer[0].json()["mean_latency"]
        at_scenario = self.sweep(scenario, ["load=1"], "--sums", sums, "--json").json()
        agree(f"{policy} latency", at_scenario["best"]["mean_latency"], expected, 1e-4 * expected)
        theirs = max(finished.json()["points_per_second"] for finished in peer)
        for label, (best, *_) in zip(options, ours):
            speed = best.json()["points"] / best.seconds
            work = f"`sweep-{policy}.toml`, {sums}, {values**3:,} points{label}"
            yield Result(work, rate(speed), f"Numba, {rate(theirs)}", speed / theirs, least=None if label else target)

    def sweeps(self) -> Iterator[Result]:
        yield from self.against_baseline("lfu", "quadrature", 128, 300)
        yield from self.against_baseline("lru", "quadrature", 128, 1000)

    def direct(self) -> Iterator[Result]:
        yield from self.against_baseline("lfu", "direct", 32, 1.5)
        yield from self.against_baseline("lru", "direct", 16, 1.5)

    def queues(self) -> Iterator[Result]:
        scenario = self.directory / "queue.toml"
        scenario.write_text('model = "queue"\n[queue]\nrate = "1/s"\nservice_time = "2 ms"\nservers = 16\nslots = 48\n')
        axes = ["queue.service_time=1ms..3ms:5000", "queue.rate=100/s..10100/s:10000"]
        peer, (ours, *_) = self.in_turns(
            lambda: run(self.python, HERE / "drivers.py", "queues"), lambda: self.sweep(scenario, axes, "--json")
        )
        checks = peer[0].json()["checks"]
        rates = ",".join(f"{check[0]}/s" for check in checks)
        rows = csv.DictReader(self.sweep(scenario, [f"queue.rate={rates}"], "--out", "-").output.splitlines())
        for row, (_, latency, blocking) in zip(rows, checks, strict=True):
            agree("queue latency", float(row["mean_latency"]), latency, 1e-4 * latency)
            agree("queue blocking", float(row["blocking"]), blocking, 1e-4 * blocking + 1e-12)
        points, theirs = ours.json()["points"], max(finished.json()["points_per_second"] for finished in peer)
        speed = points / ours.seconds
        yield Result(f"M/M/16/64, {points:,} points", rate(speed), f"line-solver, {rate(theirs)}", speed / theirs, 500)

    def traces(self) -> Iterator[Result]:
        trace, size = self.trace(TRACE_REQUESTS, "big.oracleGeneral.bin"), f"{CACHE_BYTES}B"
        sizes = ",".join(f"{round(CACHE_BYTES * 2 ** (step / 4))}B" for step in range(-24, 17))
        peer, (curve, *_), (replay, *_) = self.in_turns(
            lambda: run(self.python, HERE / "drivers.py", "replay", trace, str(CACHE_BYTES)),
            lambda: run(self.binary, "curve", trace, "--sizes", sizes, "--json"),
            lambda: run(self.binary, "simulate", trace, "--set", f"cluster.ram={size}", "--hits-only", "--json"),
        )
        agree("replay", replay.json()["hit_ratio"], peer[0].json()["hit_ratio"], 1e-5)
        for point in curve.json()["curve"][::12]:
            expected = run(self.python, HERE / "drivers.py", "replay", trace, str(round(point["size"]))).json()
            agree(f"curve at {point['size']} bytes", point["hit_ratio"], expected["hit_ratio"], 0.005)
        seconds = min(finished.json()["seconds"] for finished in peer)
        theirs = f"libcachesim, one size, {rate(TRACE_REQUESTS / seconds, 'requests')}"
        for work, ours, target in [("The LRU curve, 41 sizes", curve, 2), ("An LRU replay of one size", replay, 1.5)]:
            yield Result(work, rate(TRACE_REQUESTS / ours.seconds, "requests"), theirs, seconds / ours.seconds, target)

    def fit(self) -> Iterator[Result]:
        log = self.trace(LOG_LINES, "big.log")
        (peer, *_), (ours, *_) = self.in_turns(
            lambda: run("wc", "-l", log),
            lambda: run(self.binary, "fit", log, "--out", self.directory / "fitted.toml", "--json"),
        )
        agree("lines", ours.json()["requests"], int(peer.output.split()[0]), 0)
        work, ratio = f"`fit`, {LOG_LINES:,} lines: time", ours.seconds / peer.seconds
        yield Result(work, f"{ours.seconds:.3f} s", f"`wc -l`, {peer.seconds:.3f} s", ratio, most=8)

    def scaling(self) -> Iterator[Result]:
        def job(policy: str, objects: int, ram: str) -> Callable[[], Finished]:
            axes = [*cluster_axes(100)[:2], f"cluster.ram={ram}:100"]
            return lambda: self.sweep(HERE / f"sweep-{policy}.toml", axes, "--set", f"site.*.objects={objects}")

        for policy in ["lfu", "lru"]:
            (few, *_), (many, *_), (scaled, *_) = self.in_turns(
                job(policy, 10**5, "1GB..8GB"), job(policy, 10**7, "1GB..8GB"), job(policy, 10**7, "100GB..800GB")
            )
            seconds = max(many.seconds, scaled.seconds)
            work, theirs = f"`sweep-{policy}.toml`, 10 million objects: time", f"100,000 objects, {few.seconds:.2f} s"
            yield Result(work, f"{seconds:.2f} s", theirs, seconds / few.seconds, most=2)
        peak = self.sweep(HERE / "sweep-lfu.toml", cluster_axes(465), "--out", os.devnull).peak_bytes
        yield Result("100 million points to CSV: memory", f"{peak / 1e6:.0f} MB", "200 MB", peak / 200e6, most=1)


def install_peers(directory: Path) -> Path:
    python = directory / "venv/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", directory / "venv"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
    return python


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "--package", "cacheplan"], cwd=ROOT, check=True)
    return ROOT / "target/release/cacheplan"


def main() -> int:
    parts = ["sweeps", "direct", "queues", "traces", "fit", "scaling"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--binary", type=Path, help="a cacheplan binary to use in place of building one")
    parser.add_argument("--python", type=Path, help="an interpreter that already has the peers")
    parser.add_argument("--directory", type=Path, default=ROOT / "target/peers", help="for the peers and the traces")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    arguments.directory.mkdir(parents=True, exist_ok=True)
    binary, python = arguments.binary or build(), arguments.python or install_peers(arguments.directory)
    comparison = Comparison(binary, python, arguments.directory, arguments.repeats)

    print("| Work | cacheplan | Against | Ratio | Target |\n|---|---|---|---|---|")
    all_met = True
    for part in arguments.parts or parts:
        for result in getattr(comparison, part)():
            print(result.line(), flush=True)
            all_met &= result.is_met()
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
