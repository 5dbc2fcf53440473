"""A data set from a folder of recordings and its labels.csv."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pqml._console import progress
from pqml.errors import PqmlError, unknown, warn
from pqml.experiment.config import Config, settings
from pqml.experiment.dataset import Example
from pqml.io import read
from pqml.io.files import about
from pqml.io.labels import Entry, is_blank, read_labels


@dataclass(frozen=True)
class Folder:
    source: str
    path: str
    labels: str = "labels.csv"
    label_column: str = "label"
    group_column: str | None = "group"
    fs: float | None = None
    f0: float | None = None
    nominal: float | None = None
    channels: Any = None
    currents: Any = None
    encoding: str | None = None


def load_folder(data: Config) -> list[Example]:
    options = settings(Folder, data, "data")
    folder = Path(str(options.path)).expanduser()
    if not folder.is_dir():
        raise PqmlError(f"data.path: {folder} is not a folder")
    table = folder / options.labels
    entries = read_labels(table, folder, options.encoding)
    with about(table):
        labels, groups = _labels(entries, options), _groups(entries, options)
    hints = {name: getattr(options, name) for name in ("fs", "f0", "nominal", "channels", "currents", "encoding")}
    examples = []
    for entry, label, group in progress(
        zip(entries, labels, groups, strict=True), len(entries), f"reading {len(entries)} files"
    ):
        recording = read(entry.file, **hints)
        examples.append(Example(entry.cells["file"], recording, label, group, None, {"fs": recording.fs}))
    return examples


def _labels(entries: list[Entry], options: Folder) -> list[str]:
    column = options.label_column.lower()
    if column not in entries[0].cells:
        raise PqmlError(f"{unknown('column', column, entries[0].cells)}; name it with data.label_column")
    first_lines: dict[Path, int] = {}
    for entry in entries:
        if not entry.cells[column]:
            raise PqmlError(f"line {entry.line} has no {column}")
        if first_lines.setdefault(entry.file.resolve(), entry.line) != entry.line:
            raise PqmlError(f"lines {first_lines[entry.file.resolve()]} and {entry.line} list the same file")
    labels = [_whole(entry.cells[column]) for entry in entries]
    spellings: dict[str, str] = {}
    for label in labels:
        if spellings.setdefault(label.casefold(), label) != label:
            raise PqmlError(
                f"the labels {spellings[label.casefold()]!r} and {label!r} differ only in case. Spell them alike"
            )
    return labels


def _groups(entries: list[Entry], options: Folder) -> list[str]:
    """A recording with no group is a group of its own."""
    column = (options.group_column or "").lower()
    if column and column not in entries[0].cells:
        if column != "group":
            raise unknown("column", column, entries[0].cells)
        warn("labels.csv has no group column, so recordings of one event may fall on both sides of a split")
    cells = [entry.cells.get(column, "") if column else "" for entry in entries]
    return [
        f"file {entry.cells['file']}" if is_blank(cell) else _whole(cell)
        for entry, cell in zip(entries, cells, strict=True)
    ]


def _whole(cell: str) -> str:
    """A spreadsheet writes 3 as 3.0 once its column has a blank."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell)
