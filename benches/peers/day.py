#!/usr/bin/env python3
"""Scores eval, plan, simulate and check on one generated day against a plain replay of three. Needs NumPy and Numba.

day.py [SEED...]    takes about a minute for each seed. Every seed but 1 also draws its own mix of sites.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import make_fleet
import numpy as np
from make_fleet import DAY, HIT, hit_ratio, peak, replay

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("CACHEPLAN", str(ROOT / "target/release/cacheplan"))
HOUR = 3600

# What is scored, its value, and the most that it may be.
Score = tuple[str, float, float]


def cacheplan(*arguments: object) -> Any:
    done = subprocess.run([BINARY, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def mix_of(seed: int) -> dict[str, Any]:
    """The usual sites with other traffic, exponents, peak hours and short lifetimes."""
    random, sites = np.random.default_rng(seed), {}
    for name, (daily, objects, zipf, median, _, (short, long), kinds) in make_fleet.SITES.items():
        daily, short = int(daily * random.uniform(0.5, 1.6)), int(short * random.choice([0.5, 1, 3]))
        zipf, peak_hour = zipf + random.uniform(-0.1, 0.1), random.integers(24)
        sites[name] = (daily, objects, zipf, median, peak_hour, (short, long), kinds)
    return make_fleet.SITES if seed == 1 else sites


def percent_off(found: float, true: float) -> float:
    return 100 * abs(found / true - 1)


class Days:
    """Three days, of which the second is written to a log."""

    def __init__(self, seed: int, folder: Path) -> None:
        self.sites, self.folder = mix_of(seed), folder
        self.requests = make_fleet.generate(seed, self.sites)
        self.times, self.day = self.requests["time"], make_fleet.second_day(self.requests)
        self.logged = replay(self.requests, 5e9)
        self.log = self.write(self.day, self.logged, "day.log")

    def write(self, part: np.ndarray, outcomes: np.ndarray, name: str) -> Path:
        return make_fleet.write_log(self.requests[part], outcomes[part], self.folder / name, sites=self.sites)

    def origin_peak(self, outcomes: np.ndarray) -> float:
        return peak(self.times[self.day & (outcomes != HIT)])

    def evaluations(self) -> Iterator[Score]:
        scenario = self.folder / "fitted.toml"
        cacheplan("fit", self.log, "--out", scenario)
        for gigabytes, allowed in ((1, 0.3), (5, 0.3), (40, 1.5)):
            outcomes, ram = replay(self.requests, gigabytes * 1e9), f"{gigabytes}GB"
            true, found = hit_ratio(outcomes[self.day]), cacheplan("eval", self.log, "--ram", ram)
            yield f"hit ratio at {ram}, points", 100 * abs(found["hit_ratio"] - true), allowed
            curve = cacheplan("curve", self.log, "--sizes", ram)["curve"][0]
            yield "  by curve", 100 * abs(curve["warm_hit_ratio"] - true), allowed
            saved = cacheplan("eval", scenario, "--ram", ram)["hit_ratio"]
            yield "  by the scenario alone", 100 * abs(saved - true), 1.5 if gigabytes < 40 else np.inf
            yield "  peak at the origins, %", percent_off(found["peak"]["origin_rate"], self.origin_peak(outcomes)), 2
            hours = [hit_ratio(outcomes[self.times // HOUR == 24 + hour]) for hour in range(24)]
            errors = [abs(step["hit_ratio"] - hour) for step, hour in zip(found["timeline"], hours, strict=True)]
            yield "  an hour on average, points", 100 * float(np.mean(errors)), 0.5 if gigabytes < 40 else np.inf
        yield "peak rate, %", percent_off(found["peak"]["rate"], peak(self.times[self.day])), 2

    def purge(self) -> Iterator[Score]:
        at = DAY + 20 * HOUR
        outcomes = replay(self.requests, 5e9, self.times >= at)
        event = cacheplan("simulate", self.log, "--ram", "5GB", "--event", "purge", "--at", "20h")["event"]
        true = peak(self.times[self.day & (self.times >= at) & (outcomes != HIT)])
        yield "peak after a purge, %", percent_off(event["peak_origin_rate"], true), 2

    def plans(self) -> Iterator[Score]:
        """For the least RAM that keeps the origins under what the log's 5 GB does, rounded up to a tenth."""
        limit = np.ceil(10 * self.origin_peak(self.logged)) / 10
        goal = ["--minimize", "ram", "--set", f"goal.overall.max_origin_rate={limit}/s"]
        for partitioning in ("fixed", "dynamic"):
            plan = cacheplan("plan", self.log, *goal, "--set", f"cluster.partitioning={partitioning}")
            outcomes = replay(self.requests, plan["ram"])
            for index, name in enumerate(self.sites if plan["partitioning"] == "fixed" else ()):
                room = next(site["ram"][0] for site in plan["sites"] if site["name"] == name)
                own = self.requests["site"] == index
                outcomes[own] = replay(self.requests[own], room)
            yield f"plan with {plan['partitioning']} shares, GB", plan["ram"] / 1e9, 6.5
            yield "  its true peak over the limit, %", 100 * (self.origin_peak(outcomes) / limit - 1), 2

    def checks(self) -> Iterator[Score]:
        scenario, noisy, unnoticed = self.folder / "fitted.toml", 0, 0
        cacheplan("fit", self.log, "--ram", "5GB", "--out", scenario)
        halved = np.where(np.random.default_rng(0).random(len(self.times)) < 0.5, self.logged, 0).astype(np.int8)
        halved = np.where(self.logged == HIT, halved, self.logged)
        for hour in range(48, 72):
            part = self.times // HOUR == hour
            checked = cacheplan("check", scenario, self.write(part, self.logged, "hour.log"))
            drifts = [(site["name"], drift) for site in checked["sites"] for drift in site["drift"]]
            if drifts or not checked["meets_goals"]:
                noisy += 1
                print(f"  hour {hour % 24}: {checked['answer']} {drifts}")
            checked = cacheplan("check", scenario, self.write(part, halved, "hour.log"))
            inputs = {drift["input"] for site in checked["sites"] for drift in site["drift"]}
            unnoticed += not inputs & {"cache", "popularity"}
        yield "hours of the next day with an alarm", noisy, 2
        yield "hours with a halved hit ratio unnoticed", unnoticed, 0


def main(seeds: list[int]) -> int:
    is_short = False
    for seed in seeds:
        print(f"Seed {seed}")
        with tempfile.TemporaryDirectory() as folder:
            days = Days(seed, Path(folder))
            for scores in (days.evaluations, days.purge, days.plans, days.checks):
                for what, value, most in scores():
                    print(f"  {what:<44}{value:>7.2f}" + f"  above {most}" * int(value > most), flush=True)
                    is_short |= bool(value > most)
    return int(is_short)


if __name__ == "__main__":
    sys.exit(main([int(seed) for seed in sys.argv[1:]] or [1, 2, 3, 4, 5, 6]))
