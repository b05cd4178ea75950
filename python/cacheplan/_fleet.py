"""A loaded scenario, and the results that are one."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._results import Check, Report, Result, Sweep, warn_of
from ._sources import Input, Sources, write_points
from ._values import Keys, Path, assignments, by_site, listed


class Fleet:
    """A scenario with the sites of its logs, from `cacheplan.load`. It never changes.

    Every method raises `InputError` for a key or option that makes no sense, and `OSError` for a file that
    cannot be read or written.
    """

    def __init__(self, study: _native.Study, origin: Input) -> None:
        self._study, self._origin = study, origin

    def set(self, keys: Keys | None) -> "Fleet":
        """The same fleet with `keys` overridden: `{"cluster.ram": "8GB", "site.*.ttl": "5min"}`."""
        if not keys:
            return self
        study = self._study.with_overrides(assignments(keys))
        warn_of(study.warnings(), self._study.warnings())
        return Fleet(study, self._origin)

    def to_toml(self) -> str:
        """The scenario as a file, with every default written out."""
        return self._study.to_toml()

    def eval(self, set: Keys | None = None) -> Report:
        """Predicts hit ratios, latencies and utilisations, with the keys in `set` overridden."""
        study = self.set(set)._study
        return Report(study.eval(), self._origin, study.warnings())

    def plan(
        self,
        set: Keys | None = None,
        *,
        seed: int = 0,
        effort: float = 1.0,
        time_limit: float | str | None = None,
        **goal: object,
    ) -> "Plan":
        """Chooses each site's nodes and share of the RAM, and the least hardware that meets the goals.

        Other keywords are keys of `[goal]`: `minimize="nodes", p99_latency="250ms", survive_node_loss=True`.
        Goals out of reach raise nothing: see `Plan.feasible`.
        """
        study = self.set({**(set or {}), **{f"goal.{key}": value for key, value in goal.items()}})._study
        return Plan(study.plan(seed, effort, time_limit), self._origin, study.warnings())

    def sweep(
        self,
        vary: object = None,
        *,
        points: object = None,
        random: int | None = None,
        seed: int | None = None,
        let: Mapping[str, str] | str | Iterable[str] = (),
        where: str | Iterable[str] = (),
        best: str | None = None,
        per: str | Iterable[str] = (),
        across: str | Iterable[str] = (),
        pareto: str | Iterable[str] = (),
        sensitivity: str | None = None,
        at: Keys | None = None,
        percentiles: bool = False,
        per_node: bool = False,
        out: Path | None = None,
        rows: bool = True,
        shard: tuple[int, int] | None = None,
        backend: Literal["auto", "cpu", "gpu"] | int = "auto",
        sums: Literal["quadrature", "direct"] = "quadrature",
    ) -> Sweep:
        """Evaluates a grid. `vary` gives each key a list, or a range such as `"64MB..8GB:100:log"`.

        The last key runs fastest. `where` keeps the rows that meet conditions such as `"mean_latency<20ms"`, and
        `best` names the column in which to find the best of them. If the fleet has goals, a last column `meets_goals`
        says which rows meet them, and only those can be best. Rows take about 100 bytes each: for a grid
        too large for that, write them to a .csv or .parquet file `out`, or only summarise it with `rows=False`.
        Raises `DeviceError` if the GPU that `backend` asks for is missing.

        A data frame in place of `vary` has a row for each point. So has `points`, which may also be a dict of columns
        or a file, and is taken with every combination of `vary`. `random` draws so many points from the ranges.
        `let` adds columns: `{"total": "cluster.ram * cluster.nodes"}`. `per` and `across` name axes, for each or all of
        whose values to find the best design. `pareto` names two or three columns, and `sensitivity` one; `to_dict`
        has their answers. `at` holds axes in the charts, and `per_node` adds each node's utilisations.
        """
        if vary is not None and not isinstance(vary, Mapping):
            if points is not None or isinstance(vary, str):
                raise TypeError("`vary` must be a dict of keys and their values, or else the only table of points")
            vary, points = None, vary
        if vary is None and points is None:
            raise TypeError("a sweep needs `vary` or `points`")
        table = Sources([] if points is None else [points], "points", write_points)
        arguments = {
            "vary": [f"{key}={','.join(listed(values))}" for key, values in (vary or {}).items()],
            "points": next(iter(table.paths), None),
            "random": random,
            "seed": seed,
            "lets": [f"{name}={formula}" for name, formula in let.items()] if isinstance(let, Mapping) else listed(let),
            "conditions": listed(where),
            "best": best,
            "per": listed(per),
            "across": listed(across),
            "pareto": listed(pareto),
            "sensitivity": sensitivity,
            "at": assignments(at),
            "shard": shard,
            "percentiles": percentiles,
            "per_node": per_node,
            "backend": backend,
            "sums": sums,
        }
        return Sweep(self._study.sweep(arguments, out, rows), self._origin, self._study.warnings())

    def simulate(
        self,
        *logs: object,
        requests: int | None = None,
        warmup: int | None = None,
        seed: int = 0,
        hits_only: bool = False,
        compare: bool = False,
        event: Literal["purge", "restart", "node-loss"] | None = None,
        at: float | str | None = None,
    ) -> Result:
        """Checks the prediction by a replay of `logs`, or of the fleet's own; with neither, by simulation.

        `compare` simulates every consistency protocol side by side. An `event` befalls running caches `at` a
        timestamp or an offset such as "20h", and by default at the worst moment.
        """
        sources = Sources(logs)
        if event is None and at is not None:
            raise TypeError("`at` needs an `event`")
        if event is None:
            answer = self._study.simulate(sources.paths, (requests, warmup), seed, hits_only, compare)
        elif requests is not None or warmup is not None or seed or hits_only or compare:
            raise TypeError("an `event` takes no option but `at`")
        else:
            answer = self._study.simulate_event(sources.paths, event, None if at is None else str(at))
        return Result(answer, self._origin, self._study.warnings())

    def check(self, *logs: object, since: float | str | None = None) -> Check:
        """Sets the prediction beside later `logs`, and says which input has drifted and which goal is missed.

        `since`, such as `"1h"`, keeps only so much of the logs, counted back from their last request.
        """
        sources = Sources(logs)
        return Check(self._study.check(sources.paths, since), self._origin, self._study.warnings())

    def export(
        self,
        to: Literal["varnish", "nginx"],
        out: Path,
        *,
        fragment: bool = False,
        listen: str | None = None,
        node: Iterable[str] = (),
        origin: str | Keys | None = None,
        origin_ca: str | None = None,
        host: Keys | None = None,
        cache_dir: str | None = None,
        default_ttl: float | str | None = None,
        ignore_cookies: str | Iterable[str] = (),
    ) -> Result:
        """Writes the settings of each node and the front tier into the directory `out`.

        With `fragment`, it writes only what the plan decides, to include in your own configuration.

        Addresses are `"HOST:PORT"`, and on loopback unless given. `origin` is one address, or one for each site's
        name. For nginx it may be `"https://NAME"`, with a certificate from the authorities in the file `origin_ca`.
        `host` has each site's `Host` headers. `ignore_cookies` names the sites that may be cached whatever cookies
        a request has.
        """
        addresses = {"listen": listen, "node": listed(node), "origin": by_site(origin), "host": by_site(host)}
        caching = {"cache_dir": cache_dir, "default_ttl": default_ttl, "ignore_cookies": listed(ignore_cookies)}
        arguments = {"to": to, "fragment": fragment, "origin_ca": origin_ca, **addresses, **caching}
        return Result(self._study.export(arguments, out), self._origin, self._study.warnings())


class _Scenario(Result):
    """A result that is a scenario."""

    @property
    def fleet(self) -> Fleet:
        """The scenario, for further calls. A plan that misses its goals raises `InputError`."""
        return Fleet(_native.Study.of(self._answer), self._origin)

    def to_toml(self) -> str:
        """The scenario as a file."""
        return self._answer.to_toml()

    def save(self, path: Path) -> None:
        """Writes that file, whole or not at all."""
        self._origin.native.save(path, self.to_toml())


class Fit(_Scenario):
    """The sites of some logs. Its file marks each value as measured, given or assumed, and holds no URL."""


class Plan(_Scenario, Report):
    """The best plan found. If none meets the goals, the one that comes closest."""

    @property
    def feasible(self) -> bool:
        """Whether it meets every goal."""
        return bool(self.to_dict()["feasible"])

    def save_steps(self, directory: Path) -> None:
        """Write the fleet after each of `steps` into `directory`, as `step-1.toml` and so on."""
        self._answer.save_steps(directory)

    def export(self, to: Literal["varnish", "nginx"], out: Path, **options: Any) -> Result:
        """`Fleet.export` of the planned fleet."""
        return self.fleet.export(to, out, **options)

    def simulate(self, *logs: object, **options: Any) -> Result:
        """`Fleet.simulate` of the planned fleet."""
        return self.fleet.simulate(*logs, **options)

    def check(self, *logs: object, since: float | str | None = None) -> Check:
        """`Fleet.check` of the planned fleet."""
        return self.fleet.check(*logs, since=since)
