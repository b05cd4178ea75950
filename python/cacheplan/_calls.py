"""The calls that start from files or tables."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._fleet import Fit, Fleet
from ._results import Report, Result, Sample, warn_of
from ._sources import Input, Reading
from ._values import Keys, Path, listed

if TYPE_CHECKING:
    from typing_extensions import Unpack


def load(*sources: object, set: Keys | None = None, **reading: "Unpack[Reading]") -> Fleet:
    """Reads a scenario file, logs, or both, and overrides the keys in `set`.

    A log is a file, a saved sample, a directory, `"NAME=PATH"`, or a table of requests: a polars, pandas, pyarrow
    or DuckDB table, or a dict of columns. A table is read as a CSV log is. It needs `url` and `size`, and may have
    `time`, `host`, `method`, `status`, `cache`, `origin_time` and `request_time`, in seconds and bytes.

    Other keywords say how to read logs, as the flags of the same names do: `column={"size": "octets"}`,
    `log_format`, `time_format`, `assume_size`, `slice`, `ignore_query`, `only`, `request_share`, `sort`, `keep`,
    `salt`, `max_objects` and `max_sites`.

    Raises `InputError` for a log or key that makes no sense, and `OSError` for a file that cannot be read.
    """
    origin = Input(sources, set, reading)
    study = origin.native.load()
    warn_of(study.warnings())
    return Fleet(study, origin)


def fit(
    *sources: object,
    set: Keys | None = None,
    cpu_utilization: float | str | None = None,
    policy: str | Iterable[str] = (),
    **reading: "Unpack[Reading]",
) -> Fit:
    """As `load`, but tells what was measured, and can be saved as a scenario.

    The CPU costs are scaled to `cpu_utilization`, if you saw the nodes' in the logs' busiest period. Curves
    are also kept for each `policy`.
    """
    origin = Input(sources, set, reading)
    return Fit(origin.native.fit(cpu_utilization, listed(policy)), origin)


def why(*sources: object, set: Keys | None = None, **reading: "Unpack[Reading]") -> Report:
    """Why the caches miss on the logs among `sources`, and the changes that would help, each scored by a replay.

    Give the caches that wrote the logs, as in `set={"cluster.ram": "8GB"}`. Each fix's lines for nginx and Varnish are
    in `to_dict()["fixes"]` and in the report.
    """
    origin = Input(sources, set, reading)
    return Report(origin.native.why(), origin)


def curve(
    *logs: object, sizes: Iterable[float | str] = (), policy: str | Iterable[str] = (), **reading: "Unpack[Reading]"
) -> Report:
    """The hit ratio of one cache at each of `sizes`, by a replay of `logs`, under each `policy` or else LRU."""
    origin = Input(logs, None, reading)
    return Report(origin.native.curve([sizes] if isinstance(sizes, str) else list(sizes), listed(policy)), origin)


def inspect(*logs: object, **reading: "Unpack[Reading]") -> Result:
    """How `logs` are understood: a sample line with each field labelled, and what is ignored."""
    origin = Input(logs, None, reading)
    return Result(origin.native.inspect(), origin)


def sample(*logs: object, out: Path | None = None, **reading: "Unpack[Reading]") -> Sample:
    """Keeps up to `keep` requests of `logs`, and saves them to `out` if there is one. It also merges saved samples."""
    origin = Input(logs, None, reading)
    sampled = Sample(origin.native.sample(), origin)
    if out is not None:
        sampled.save(out)
    return sampled


def init() -> str:
    """A short, commented scenario file to start from."""
    return _native.STARTER


class Device(NamedTuple):
    """A processor that a sweep can run on."""

    name: str
    interface: str
    is_software: bool


def devices() -> list[Device]:
    """The CPU, then every graphics adapter. A position in this list is a sweep's `backend`."""
    return [Device(*device) for device in _native.devices()]
