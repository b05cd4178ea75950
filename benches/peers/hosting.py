#!/usr/bin/env python3
"""Times the plan of a hosting company: two machine types for a day of 40 sites, of which 8 have SLAs, with any node lost.

hosting.py [DIR]    needs a release build, NumPy and Numba. The log and the scenario are kept in DIR, if that is given.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import make_fleet
import numpy as np
from harness import ROOT, run

BINARY = os.environ.get("CACHEPLAN", str(ROOT / "target/release/cacheplan"))
MOST_SECONDS = 30
NAMES = [f"shop{number}.example" for number in range(8)] + [f"blog{number}.example" for number in range(32)]
SCENARIO = """\
load = 200

[cluster]
server = "varnish"

[goal]
minimize = "cost"
survive_node_loss = true

[[machine]]
name = "small"
price = 60
cores = 2
ram = "600 MB"
bandwidth = "1 Gbit/s"

[[machine]]
name = "large"
price = 150
cores = 4
ram = "2 GB"
bandwidth = "2 Gbit/s"
"""
SLA = '\n[[site]]\nname = "{}"\ngoal = {{ min_hit_ratio = 0.6, p99_latency = "600 ms" }}\n'


def write_day(folder: Path) -> None:
    rng = np.random.default_rng(1)
    sites = {
        name: (
            int(rng.uniform(30e3, 60e3) if name.startswith("shop") else rng.uniform(3e3, 25e3)),
            int(rng.uniform(5e3, 40e3)),
            rng.uniform(0.9, 1.15),
            rng.uniform(15e3, 70e3),
            rng.integers(24),
            (3600, 30 * make_fleet.DAY),
            {make_fleet.COOKIE: 0.05},
        )
        for name in NAMES
    }
    requests = make_fleet.generate(1, sites)
    day = make_fleet.second_day(requests)
    make_fleet.write_log(requests[day], make_fleet.replay(requests, 4e9)[day], folder / "day.log", sites=sites)
    (folder / "hosting.toml").write_text(SCENARIO + "".join(map(SLA.format, NAMES[:8])))


def main(folder: Path) -> int:
    write_day(folder)
    finished = run(BINARY, "plan", folder / "hosting.toml", folder / "day.log", "--json")
    print(f"{json.loads(finished.output)['answer']}\n{finished.seconds:.1f} s, {finished.peak_bytes / 1e6:.0f} MB")
    return 0 if finished.seconds < MOST_SECONDS else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
