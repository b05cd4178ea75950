#!/usr/bin/env python3
"""Scores the running start, and samples of a million requests, on the logs of make_fleet.py. Needs NumPy and Numba.

fleet.py [SEED]    takes about ten minutes, 10 GB of memory and 2 GB of disk
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import make_fleet

ROOMS = (1e9, 5e9, 40e9)
REQUESTS = 10_000_000


def bench(*arguments: object) -> int:
    command = ["cargo", "bench", "--quiet", "--bench", "workloads", "--", *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parent, check=False).returncode


def write_day(seed: int, scale: float, path: Path) -> list[float]:
    """Writes the second day with `scale` times the requests, and gives its true hit ratio in each of ROOMS."""
    sites = {name: (int(site[0] * scale), *site[1:]) for name, site in make_fleet.SITES.items()}
    requests = make_fleet.generate(seed, sites)
    day, outcomes = make_fleet.second_day(requests), [make_fleet.replay(requests, room) for room in ROOMS]
    make_fleet.write_log(requests[day], outcomes[1][day], path)
    return [make_fleet.hit_ratio(own[day]) for own in outcomes]


def main(seed: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "one-cache.log"
        status = bench("running", log, *write_day(seed, 1, log))
        write_day(seed, REQUESTS / sum(site[0] for site in make_fleet.SITES.values()), log)
        return bench("salts", log) or status


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1))
