"""Files and tables, as the sources that the library reads."""

import csv
import os
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from shutil import rmtree
from typing import Any, TypedDict

from . import _native
from ._values import Keys, assignments


class Reading(TypedDict, total=False):
    """How to read logs. Each key is the command line's flag of the same name."""

    log_format: str
    column: Mapping[str, str | int]
    time_format: str
    assume_size: float | str
    slice: float | str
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

        table = pyarrow.table(table)
        # A duration would be written as a bare count of its ticks.
        for index, field in enumerate(table.schema):
            if pyarrow.types.is_duration(field.type):
                seconds = [None if time is None else time.total_seconds() for time in table[index].to_pylist()]
                table = table.set_column(index, field.name, pyarrow.array(seconds, pyarrow.float64()))
        pyarrow.csv.write_csv(table, path)
    elif isinstance(table, Mapping):
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(table)
            writer.writerows(zip(*table.values(), strict=True))
    else:
        raise TypeError(f"expected a path, a data frame or a dict of columns, not {type(table).__name__}")


class Sources:
    """Paths for the library. A table is a private temporary file for as long as this lives."""

    def __init__(self, sources: Iterable[object], name: str = "requests") -> None:
        self.paths = [self._path(source, name) for source in sources]

    def _path(self, source: object, name: str) -> str:
        if isinstance(source, str | os.PathLike):
            return os.fspath(source)
        directory = tempfile.mkdtemp(prefix="cacheplan-")
        weakref.finalize(self, rmtree, directory, ignore_errors=True)
        path = os.path.join(directory, name)
        _write_csv(source, path)
        return path


class Input:
    """The library's input, and the files that it needs."""

    def __init__(self, sources: Iterable[object], keys: Keys | None, reading: Reading) -> None:
        if unknown := reading.keys() - Reading.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        options: dict[str, object] = {**dict.fromkeys(Reading.__annotations__), "sort": False, **reading}
        options["column"] = [(field, str(name)) for field, name in reading.get("column", {}).items()]
        options["keep"] = None if options["keep"] is None else str(options["keep"])
        self._sources = Sources(sources)
        self.native = _native.Input(self._sources.paths, assignments(keys), options)
