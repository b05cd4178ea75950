"""What the calls return."""

import html
import json
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

from . import _native
from ._sources import Input
from ._values import Path


class ResultWarning(UserWarning):
    """Something that may make a result wrong. `kind` says what it is about, such as "log" or "extrapolated"."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


def warn_of(found: Iterable[tuple[str, str]], known: Iterable[tuple[str, str]] = ()) -> None:
    """Raises each warning that is not `known`, at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level, known = 1, set(known)
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    for kind, message in found:
        if (kind, message) not in known:
            warnings.warn(ResultWarning(message, kind), stacklevel=level)


class Result:
    """The result of a call. Printed, it gives the answer and its tables."""

    def __init__(self, answer: _native.Answer, origin: Input, known: Iterable[tuple[str, str]] = ()) -> None:
        self._answer, self._origin = answer, origin
        warn_of(answer.warnings(), known)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the command's `--json`, in seconds, bytes and requests per second. Unbounded is `None`."""
        fields: dict[str, Any] = json.loads(self._answer.json())
        return fields

    @property
    def warnings(self) -> list[ResultWarning]:
        """What may make the result wrong, the costliest first."""
        return [ResultWarning(message, kind) for kind, message in self._answer.warnings()]

    @property
    def notes(self) -> list[str]:
        """How the result was reached."""
        return self._answer.notes()

    def __repr__(self) -> str:
        return self._answer.text()


class Report(Result):
    """A result with charts, which a notebook shows."""

    def report(self, path: Path | None = None) -> str:
        """A self-contained HTML page, which is also written to `path` if there is one."""
        page = self._answer.report()
        if path is not None:
            self._origin.native.save(path, page)
        return page

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles from the notebook's.
        style = "width: 100%; height: 700px; border: 0; resize: vertical"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.report())}"></iframe>'


class Sweep(Report):
    """A sweep. `pyarrow.table`, `polars.DataFrame` and DuckDB take it as a table; `to_dict` is its summary."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows: a column for each axis, each metric, and `meets_goals` if there are goals. Unbounded is null."""
        return self._answer.arrow_stream()

    def __len__(self) -> int:
        """The number of rows that meet the conditions."""
        return int(self.to_dict()["matched_points"])

    def plot(self, path: Path | None = None) -> str:
        """The first picture of its report as an SVG document, which is also written to `path` if there is one."""
        picture = self._answer.plot()
        if path is not None:
            self._origin.native.save(path, picture)
        return picture

    def merge(self, *others: "Sweep") -> "Sweep":
        """The result of this shard and `others` of the same sweep together. All of them give that of the whole."""
        return Sweep(
            _native.Answer.merge([shard._answer for shard in (self, *others)]), self._origin, self._answer.warnings()
        )


class Sample(Result):
    """The requests of some logs, with no URL or client address."""

    def save(self, path: Path) -> None:
        """Writes it as a Parquet file, which every call takes as a log."""
        self._answer.save(path)


class Check(Result):
    """A scenario beside a later log."""

    @property
    def meets_goals(self) -> bool:
        """Whether every goal holds in that log, and no node is silent."""
        return bool(self.to_dict()["meets_goals"])

    def to_prometheus(self) -> str:
        """The metrics that `cacheplan check --prometheus` writes."""
        return self._answer.to_prometheus()
