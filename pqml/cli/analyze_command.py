"""pqml analyze"""

from argparse import Namespace

import pandas as pd

import pqml
from pqml._console import say, show
from pqml.analysis import analyze
from pqml.cli.parser import hints_of
from pqml.errors import PqmlError
from pqml.io import read
from pqml.io.files import about


def execute(arguments: Namespace) -> int:
    model = pqml.load_model(arguments.model, arguments.trust) if arguments.model else None
    tables, failures = [], 0
    for path in arguments.files:
        try:
            with about(path):
                table = analyze(read(path, **hints_of(arguments)), model)
        except PqmlError as error:
            say(f"pqml: error: {error}")
            failures += 1
            continue
        table.insert(0, "file", path)
        tables.append(table)
    if tables:
        events = pd.concat(tables, ignore_index=True)
        if arguments.json:
            print(events.to_json(orient="records", indent=2))
        elif len(events):
            show(events[[*events.columns[:9], *(["label", "confidence"] if model else []), "evidence"]])
        else:
            print("no events")
    return 1 if failures else 0
