"""pqml analyze"""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import pqml
from pqml._console import progress, say, show
from pqml._files import atomic
from pqml.analysis import analyze
from pqml.analysis.rows import COLUMNS
from pqml.cli.parser import hints_of
from pqml.errors import PqmlError, PqmlWarning, require_choice
from pqml.io.files import about, make_hints, recording_of, recordings_in, sources
from pqml.io.opened import Hints
from pqml.io.source import Source
from pqml.report.tables import TABLE_WRITERS


def execute(arguments: Namespace) -> int:
    hints = make_hints(hints_of(arguments))
    outputs = {Path(name).resolve() for name in (arguments.out, arguments.report) if name}
    if arguments.out:
        require_choice(Path(arguments.out).suffix.lower(), TABLE_WRITERS, "kind of --out file")
    if outputs & {Path(name).resolve() for name in arguments.files}:
        raise PqmlError("an output would overwrite one of the recordings. Choose another name")
    model = pqml.load_model(arguments.model, arguments.trust) if arguments.model else None
    paths = [path for name in arguments.files for path in recordings_in(Path(name)) if path.resolve() not in outputs]
    tables, sections, failures = [], list[Any](), list[str]()
    for name, source in _sources(paths, hints, failures):
        try:
            tables.append(_analyze(name, source, hints, model, sections if arguments.report else None))
        except PqmlError as error:
            failures.append(str(error))
    events = pd.concat(
        [table for table in tables if len(table)] or tables[:1] or [pd.DataFrame(columns=["file", *COLUMNS])],
        ignore_index=True,
    )
    if tables:
        _print(events, arguments.json)
    for failure in failures:
        say(f"pqml: error: {failure}")
    if failures and len(paths) > 1:
        say(f"pqml: {len(failures)} failed, and {len(tables)} recording(s) were analysed")
    if arguments.out and tables:
        with atomic(arguments.out) as staged:
            TABLE_WRITERS[staged.suffix.lower()](events, staged)
    if arguments.report and tables:
        from pqml.report.analysis_page import analysis_page

        with atomic(arguments.report) as staged:
            staged.write_text(analysis_page(events, sections, len(tables), failures), encoding="utf-8")
    return 1 if failures else 0


def _sources(paths: list[Path], hints: Hints, failures: list[str]) -> Iterator[tuple[str, Source]]:
    for path in progress(paths, len(paths), f"analysing {len(paths)} files") if len(paths) > 1 else paths:
        try:
            with about(path):
                held = sources(path, hints)
        except PqmlError as error:
            failures.append(str(error))
        else:
            yield from ((f"{path}#{k}" if len(held) > 1 else str(path), source) for k, source in enumerate(held))


def _analyze(name: str, source: Source, hints: Hints, model: Any, sections: list[Any] | None) -> pd.DataFrame:
    with warnings.catch_warnings(record=True) as caught, about(name):
        warnings.simplefilter("always", PqmlWarning)
        recording = recording_of(name, source, hints)
        events = analyze(recording, model)
    notes = list(dict.fromkeys(str(warning.message).removeprefix(f"{name}: ") for warning in caught))
    for note in notes:
        say(f"pqml: warning: {name}: {note}")
    if sections is not None:
        from pqml.report.analysis_page import MOST_RECORDINGS, recording_section

        sections += [recording_section(name, recording, events, notes)] if len(sections) < MOST_RECORDINGS else []
    events.insert(0, "file", name)
    return events


def _print(events: pd.DataFrame, as_json: bool) -> None:
    if as_json:
        print(events.to_json(orient="records", indent=2))
    elif len(events):
        show(events[[*events.columns[:9], *(name for name in ("label", "confidence", "evidence") if name in events)]])
    else:
        print("no events")
