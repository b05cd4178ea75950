"""Files and tables, as the sources that the library reads."""

import csv
import os
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from shutil import rmtree
from typing import Any, TypedDict

from . import _native
from ._values import Keys, assignments, listed


class Reading(TypedDict, total=False):
    """How to read logs. Each key is the command line's flag of the same name."""

    log_format: str
    column: Mapping[str, str | int]
    time_format: str
    assume_size: float | str
    slice: float | str
    ignore_query: str | Iterable[str]
    only: str | Iterable[str]
    request_share: float | str
    sort: bool
    keep: int | str
    salt: str
    max_objects: int
    max_sites: int
    logged_ram: float | str


def _write_csv(table: Any, path: str) -> None:
    if hasattr(table, "write_csv"):  # polars and DuckDB
        table.write_csv(path)
    elif hasattr(table, "to_csv"):  # pandas, whose index is a column only if it has a name
        table.to_csv(path, index=any(table.index.names))
    elif hasattr(table, "__arrow_c_stream__"):
        import pyarrow.csv

        pyarrow.csv.write_csv(pyarrow.table(table), path)
    elif isinstance(table, Mapping):
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(table)
            writer.writerows(zip(*table.values(), strict=True))
    else:
        raise TypeError(f"expected a path, a data frame or a dict of columns, not {type(table).__name__}")


def write_points(table: Any, path: str) -> None:
    """The libraries' own writers make a blank line of a lone null, and each has its own way with durations."""
    if hasattr(table, "notna"):  # pandas
        table = table.reset_index(drop=not any(table.index.names))
        table = table.astype(object).where(table.notna(), None).to_dict("list")
    elif hasattr(table, "iter_columns"):  # polars
        table = table.to_dict(as_series=False)
    elif hasattr(table, "__arrow_c_stream__"):
        import pyarrow

        table = pyarrow.table(table).to_pydict()
    if isinstance(table, Mapping):
        table = {
            name: [cell.total_seconds() if isinstance(cell, timedelta) else cell for cell in cells]
            for name, cells in table.items()
        }
    _write_csv(table, path)


class Sources:
    """Paths for the library. A table is a private temporary file for as long as this lives."""

    def __init__(
        self, sources: Iterable[object], name: str = "requests", write: Callable[[Any, str], None] = _write_csv
    ) -> None:
        self._name, self._write = name, write
        self.paths = [self._path(source) for source in sources]

    def _path(self, source: object) -> str:
        if isinstance(source, str | os.PathLike):
            return os.fspath(source)
        directory = tempfile.mkdtemp(prefix="cacheplan-")
        weakref.finalize(self, rmtree, directory, ignore_errors=True)
        path = os.path.join(directory, self._name)
        self._write(source, path)
        return path


class Input:
    """The library's input, and the files that it needs."""

    def __init__(self, sources: Iterable[object], keys: Keys | None, reading: Reading) -> None:
        if unknown := reading.keys() - Reading.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        options: dict[str, object] = {**dict.fromkeys(Reading.__annotations__), "sort": False, **reading}
        options["column"] = [(field, str(name)) for field, name in reading.get("column", {}).items()]
        names = ",".join(listed(reading.get("ignore_query", ())))
        options["ignore_query"] = [name.strip() for name in names.split(",") if names]
        options["only"] = list(listed(reading.get("only", ())))
        options["keep"] = None if options["keep"] is None else str(options["keep"])
        self._sources = Sources(sources)
        self.native = _native.Input(self._sources.paths, assignments(keys), options)
