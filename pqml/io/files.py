"""From a path to the sources in it, by its extension."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from pqml.errors import PqmlError, require_choice, unknown
from pqml.io.arrays import read_npz
from pqml.io.comtrade import read_comtrade
from pqml.io.opened import Hints
from pqml.io.source import Source

_READERS = {
    ".npz": lambda path, hints: read_npz(path),
    **dict.fromkeys((".cfg", ".dat", ".cff"), lambda path, hints: read_comtrade(path, hints.encoding)),
}


@contextmanager
def about(path: str | Path) -> Iterator[None]:
    """Put the file's name before any error about it."""
    try:
        yield
    except PqmlError as error:
        if str(error).startswith(f"{path}"):
            raise
        raise PqmlError(f"{path}: {error}") from None
    except OSError as error:
        raise PqmlError(f"{path}: cannot read it ({error.strerror})") from None
    except MemoryError:
        raise PqmlError(f"{path}: it does not fit in memory") from None


def make_hints(given: dict[str, Any]) -> Hints:
    for name in given:
        require_choice(name, [field.name for field in fields(Hints)], "hint")
    return Hints(**given)


def sources(path: Path, hints: Hints) -> list[Source]:
    """Every recording in the file, or the one that the `record` hint names."""
    if not path.is_file():
        raise PqmlError("it is a folder, not a file" if path.is_dir() else "there is no such file")
    if path.suffix.lower() not in _READERS:
        raise PqmlError(f"pqml does not read {path.suffix or 'extensionless'} files. It reads {', '.join(_READERS)}")
    if path.stat().st_size == 0:
        raise PqmlError("the file is empty")
    found: list[Source] = _READERS[path.suffix.lower()](path, hints)
    if hints.record is None:
        return found
    named = [source for source in found if source.name == hints.record]
    if named:
        return named[:1]
    if str(hints.record).isdecimal() and int(hints.record) < len(found):
        return [found[int(hints.record)]]
    raise unknown("record", hints.record, range(len(found)) if len(found) < 20 else [f"0 to {len(found) - 1}"])
