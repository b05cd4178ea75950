#!/usr/bin/env python3
"""Times each question of a sweep on ten million points, against the same sweep when it only summarises.

questions.py [GRID...]    needs a release build, and takes about two minutes for all of lru, lfu and queue.
"""

import os
import sys
from dataclasses import dataclass

from harness import HERE, ROOT, Finished, run

BINARY = os.environ.get("CACHEPLAN", str(ROOT / "target/release/cacheplan"))
MOST_RATIO = 1.3
MOST_BYTES = 200e6


@dataclass
class Grid:
    scenario: str
    axes: list[str]
    # The name and the options of each question.
    questions: dict[str, str]
    repeats: int


CLUSTER_AXES = ["load=0.2..2:100", "site.*.zipf=0.6..1.4:100", "cluster.ram=1GB..8GB:1000"]
CLUSTER_QUESTIONS = {
    "cost": "--set machine=[{price=100}] --set goal.origin_price_per_gb=0.02 --best cost",
    "let": "--let total=cluster.ram*cluster.nodes*mean_latency --best total",
    "where": "--where mean_latency<30ms --best cluster.ram",
    "per": "--per load,site.*.zipf",
    "across": "--across load,site.*.zipf",
    "pareto": "--pareto cluster.ram,mean_latency",
    "pareto of three": "--pareto cluster.ram,mean_latency,max:load",
    "sensitivity": "--sensitivity mean_latency",
}
GRIDS = {
    "lru": Grid(str(HERE / "sweep-lru.toml"), CLUSTER_AXES, CLUSTER_QUESTIONS, 3),
    "lfu": Grid(str(HERE / "sweep-lfu.toml"), CLUSTER_AXES, CLUSTER_QUESTIONS, 5),
    "queue": Grid(
        str(ROOT / "fixtures/reference/queue-small.toml"),
        ["queue.servers=1..100", "queue.slots=1..100", "queue.rate=100/s..20000/s:1000"],
        {
            "let": "--let total=queue.servers*mean_latency --best total",
            "where": "--where blocking<0.01 --best queue.servers",
            "per": "--per queue.rate",
            "across": "--across queue.rate",
            "pareto": "--pareto queue.servers,mean_latency",
            "pareto of three": "--pareto queue.servers,mean_latency,max:throughput",
            "sensitivity": "--sensitivity mean_latency",
        },
        9,
    ),
}


def timed(grid: Grid) -> dict[str, list[Finished]]:
    """The questions take turns, so that a slow spell of the machine falls on all alike."""
    command = [BINARY, "sweep", grid.scenario, "--backend", "cpu", "--json", *(f"--vary={axis}" for axis in grid.axes)]
    runs: dict[str, list[Finished]] = {name: [] for name in ["summary", *grid.questions]}
    for _ in range(grid.repeats):
        for name, own in runs.items():
            own.append(run(*command, *grid.questions.get(name, "").split(), keeps_output=False))
    return runs


def main(names: list[str]) -> int:
    is_met = True
    for name in names or GRIDS:
        runs = timed(GRIDS[name])
        plain = min(finished.seconds for finished in runs["summary"])
        for question, own in runs.items():
            seconds, memory = min(finished.seconds for finished in own), max(finished.peak_bytes for finished in own)
            verdict = "" if seconds <= MOST_RATIO * plain and memory < MOST_BYTES else "  MISSED"
            print(
                f"{name:6} {question:16} {seconds:6.3f} s {seconds / plain:5.2f} times {memory / 1e6:4.0f} MB{verdict}"
            )
            is_met &= not verdict
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
