#!/usr/bin/env python3
"""Scores the causes and the gains that `why` gives for a day of make_fleet.py, and times it beside `fit`.

why.py [SEEDS [SCALE]]    needs a release build, NumPy and Numba. SCALE multiplies the requests: 10 passes the budget.

Every other seed gives the parameters names that no list knows.
"""

import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import make_fleet
import numba
import numpy as np
from harness import ROOT, run
from make_fleet import BYPASS, CAMPAIGN, CLICK, COOKIE, CRAWLER, EVICTED, EXPIRED, FIRST, HIT, PLAIN, SIGNED, _use

BINARY = os.environ.get("CACHEPLAN", str(ROOT / "target/release/cacheplan"))
ROOM = 5e9
KINDS = {"utm_source": CAMPAIGN, "utm_campaign": CAMPAIGN, "fbclid": CLICK, "Expires": SIGNED, "Signature": SIGNED}
RENAMED = {
    "utm_source": "via",
    "utm_campaign": "cmp",
    "fbclid": "clk",
    "Expires": "until",
    "Signature": "kx",
    "w": "px",
}
CAUSES = {"hit": [HIT], "uncacheable": [BYPASS], "expired": [EXPIRED], "first_request evicted": [FIRST, EVICTED]}
MOST_CAUSE_ERROR, MOST_GAIN_ERROR, MOST_TIME = 1.5, 0.5, 3.0


@numba.njit
def _hits(r: np.ndarray, copies: np.ndarray, graces: np.ndarray, stores: np.ndarray, room: float) -> np.ndarray:
    lists, used = np.zeros((copies.max() + 1, 3), np.int64), np.zeros(1, np.int64)
    lists[:, 0] = lists[:, 1] = np.arange(len(lists))
    expires, hits = np.full(len(lists), -1.0), np.zeros(len(r), np.bool_)
    for i, copy in enumerate(copies):
        is_held = lists[copy, 2] > 0
        is_fresh = is_held and r[i].time < expires[copy]
        hits[i] = is_held and r[i].time < expires[copy] + graces[i]
        if r[i].kind != COOKIE and (is_fresh or stores[i]):
            _use(lists, used, 0, copy, r[i].size, room)
            expires[copy] = expires[copy] if is_fresh else r[i].time + r[i].ttl
    return hits


def true_hit_ratio(requests: np.ndarray, fixes: list[dict[str, Any]]) -> float:
    """That of the second day, in a cache that has run since the first with all of `fixes`."""
    r, graces, stores, room = requests.copy(), np.zeros(len(requests)), np.ones(len(requests), np.bool_), ROOM
    kinds = KINDS | {RENAMED[name]: kind for name, kind in KINDS.items()}
    for fix in fixes:
        of_site = requests["site"] == [*make_fleet.SITES, None].index(fix["site"])
        cohort = of_site & (requests["ttl"] == fix["lifetime"])
        if fix["kind"] == "ignore_query":
            r["variant"][of_site & np.isin(r["kind"], [kinds[name] for name in fix["parameters"]])] = 0
        elif fix["kind"] == "longer_ttl":
            r["ttl"][cohort] = fix["seconds"]
        elif fix["kind"] == "grace":
            graces[cohort] = fix["seconds"]
        elif fix["kind"] == "ignore_cookies":
            r["kind"][of_site & (r["kind"] == COOKIE)] = PLAIN
        elif fix["kind"] == "crawlers":
            stores = r["kind"] != CRAWLER
        else:
            room = fix["ram"]
    copies = 1 + np.unique((r["site"].astype("i8") << 55) + (r["object"] << 31) + r["variant"], return_inverse=True)[1]
    return float(_hits(r, copies, graces, stores, room)[make_fleet.second_day(r) & (r["kind"] != COOKIE)].mean())


def simulated_with_admission(requests: np.ndarray, outcomes: np.ndarray, folder: Path) -> float:
    """The same under `admit_after`. Its counts are cacheplan's own, so `simulate` plays both days from empty."""
    days = requests["time"] < 2 * make_fleet.DAY
    log = make_fleet.write_log(requests[days], outcomes[days], folder / "two-days.log")
    options = ["--ram", f"{ROOM:.0f}B", "--set", "cluster.admit_after=2", "--hits-only", "--json"]
    first_day = int((requests["time"] < make_fleet.DAY).sum())
    return float(run(BINARY, "simulate", log, "--warmup", str(first_day), *options).json()["hit_ratio"])


@dataclass
class Errors:
    """The worst of each kind so far, in points."""

    worst: dict[str, float] = field(default_factory=dict)

    def note(self, kind: str, found: float, truth: float) -> None:
        self.worst[kind] = max(self.worst.get(kind, 0), 100 * abs(found - truth))


def score(seed: int, scale: float, folder: Path, causes: Errors, gains: Errors) -> float:
    """Notes the errors on one log, and gives the time of `why` over that of `fit`."""
    sites = {name: (int(site[0] * scale), *site[1:]) for name, site in make_fleet.SITES.items()}
    requests = make_fleet.generate(seed, sites)
    day, outcomes = make_fleet.second_day(requests), make_fleet.replay(requests, ROOM)
    log, names = make_fleet.write_log(requests[day], outcomes[day], folder / "day.log"), set(KINDS)
    if seed % 2 == 0:
        text, names = log.read_text(), {RENAMED[name] for name in names}
        for old, new in RENAMED.items():
            text = text.replace(f"?{old}=", f"?{new}=").replace(f"&{old}=", f"&{new}=")
        log.write_text(text)
    runs = [[run(BINARY, own, log, "--ram", f"{ROOM:.0f}B", "--json") for own in ("why", "fit")] for _ in range(5)]
    answer, (why_time, fit_time) = runs[0][0].json(), np.median([[own.seconds for own in pair] for pair in runs], 0)
    dropped = {name for fix in answer["fixes"] for name in fix["parameters"]}
    print(f"seed {seed}: drops {sorted(dropped)}; {why_time:.2f} s, where fit takes {fit_time:.2f} s", flush=True)
    if dropped != names:
        sys.exit(f"it should drop {sorted(names)}")

    for fields, counted in CAUSES.items():
        found = sum(answer["causes"][own] for own in fields.split())
        causes.note(fields, found, float(np.isin(outcomes[day], counted).mean()))
    today, together = true_hit_ratio(requests, []), answer["together"]
    for fix in answer["fixes"]:
        is_admission = fix["kind"] == "admission"
        truth = (
            simulated_with_admission(requests, outcomes, folder) if is_admission else true_hit_ratio(requests, [fix])
        )
        gains.note(fix["kind"], fix["hit_ratio"] - answer["hit_ratio"], truth - today)
    truth = true_hit_ratio(requests, [answer["fixes"][position] for position in together["fixes"]])
    gains.note("together", together["hit_ratio"] - answer["hit_ratio"], truth - today)
    return float(why_time / fit_time)


def main(seeds: int, scale: float) -> int:
    causes, gains = Errors(), Errors()
    with tempfile.TemporaryDirectory() as folder:
        times = [score(seed, scale, Path(folder), causes, gains) for seed in range(2, 2 + seeds)]
    for what, errors in (("cause", causes), ("gain", gains)):
        print(
            f"worst error in a {what}, in points:",
            ", ".join(f"{own} {error:.2f}" for own, error in errors.worst.items()),
        )
    print(f"why takes {min(times):.1f} to {max(times):.1f} times as long as fit")
    is_accurate = max(causes.worst.values()) <= MOST_CAUSE_ERROR and max(gains.worst.values()) <= MOST_GAIN_ERROR
    return 0 if is_accurate and max(times) <= MOST_TIME else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 4, float(sys.argv[2]) if len(sys.argv) > 2 else 1))
