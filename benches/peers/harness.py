"""Builds, runs and times the programs that compare.py sets side by side."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
RELEASE = "f44cfc8"
PACKAGES = ["numba==0.68.1", "line-solver==3.0.8.0", "libcachesim==0.3.5"]
# A row whose speed is below this share of the release's is slower by more than the noise.
NOISE = 0.9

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
    # The release's time for the same work, over ours.
    speedup: float | None = None
    # Whether it kept to its limit on memory.
    fits: bool = True

    def is_met(self) -> bool:
        return self.fits and (self.least or 0) <= self.ratio <= (self.most or math.inf)

    def is_slower(self) -> bool:
        return self.speedup is not None and self.speedup < NOISE

    def line(self) -> str:
        target = f"at least {self.least:,g}" if self.least else f"at most {self.most:,g}" if self.most else "none"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.2f}"
        speedup = "" if self.speedup is None else f"{self.speedup:.2f}{': SLOWER' if self.is_slower() else ''}"
        cells = [self.work, self.ours, self.theirs, ratio, target + ("" if self.is_met() else ": MISSED"), speedup]
        return f"| {' | '.join(cells)} |"


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keeps the processes that are started within to one core, where the system allows that."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def run(*command: Argument, one_core: bool = False, keeps_output: bool = True) -> Finished:
    """A child's peak memory is at least this process's own, which a long output would raise."""
    environment = os.environ | ({"RAYON_NUM_THREADS": "1"} if one_core else {})
    stdout = subprocess.PIPE if keeps_output else subprocess.DEVNULL
    started = time.perf_counter()
    with (
        on_one_core() if one_core else nullcontext(),
        subprocess.Popen(command, stdout=stdout, stderr=subprocess.DEVNULL, text=True, env=environment) as process,
    ):
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), [str(part) for part in command])
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Finished(output, time.perf_counter() - started, int(kilobytes * 1024))


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance:
        print(f"{what}: cacheplan has {ours}, and the other {theirs}", file=sys.stderr)
        sys.exit(2)


def build(source: Path) -> Path:
    command = ["cargo", "build", "--release", "--package", "cacheplan", "--target-dir", "target"]
    subprocess.run(command, cwd=source, check=True)
    return source / "target/release/cacheplan"


@dataclass
class Harness:
    directory: Path
    repeats: int
    given_binary: Path | None
    given_release: Path | None
    given_python: Path | None
    peer_runs: dict[tuple[Argument, ...], list[Finished]] = field(default_factory=dict)

    @cached_property
    def binary(self) -> Path:
        return self.given_binary or build(ROOT)

    @cached_property
    def release(self) -> Path:
        if self.given_release:
            return self.given_release
        source = self.directory / RELEASE
        if not (source / "Cargo.toml").exists():
            source.mkdir(exist_ok=True)
            archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
            subprocess.run(["tar", "-x"], cwd=source, check=True, input=archive.stdout)
        return build(source)

    @cached_property
    def python(self) -> Path:
        if self.given_python:
            return self.given_python
        python = self.directory / "venv/bin/python"
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", self.directory / "venv"], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        return python

    def trace(self, requests: int, name: str) -> Path:
        path = self.directory / name
        if not path.exists():
            unfinished = path.with_name(f"unfinished-{name}")
            run(self.python, HERE / "make_trace.py", str(requests), unfinished)
            unfinished.rename(path)
        return path

    def peer(self, script: str, *arguments: Argument) -> list[Any]:
        """What a Python peer prints on each of its runs. Rows that need the same runs share them."""
        command = (self.python, HERE / script, *arguments)
        if command not in self.peer_runs:
            self.peer_runs[command] = [run(*command) for _ in range(self.repeats)]
        return [finished.json() for finished in self.peer_runs[command]]

    def in_turns(self, *jobs: Callable[[], Finished]) -> list[Finished]:
        """The quickest run of each job."""
        rounds = [[job() for job in jobs] for _ in range(self.repeats)]
        return [min(runs, key=lambda finished: finished.seconds) for runs in zip(*rounds)]

    def now_and_before(
        self, *arguments: Argument, only_now: tuple[str, ...] = (), one_core: bool = False
    ) -> tuple[Finished, Finished]:
        """The same command by this build and by the release, which does not know the arguments `only_now`."""
        binary, release = self.binary, self.release
        now, before = self.in_turns(
            lambda: run(binary, *arguments, *only_now, one_core=one_core),
            lambda: run(release, *arguments, one_core=one_core),
        )
        return now, before
