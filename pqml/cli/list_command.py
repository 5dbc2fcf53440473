"""pqml list"""

from argparse import Namespace

from pqml._console import printable
from pqml.experiment.config import GROUPS, choices
from pqml.io.text import read_text


def execute(arguments: Namespace) -> None:
    for group in GROUPS:
        print(f"{group}=")
        for name, path in choices(group).items():
            first_line = read_text(path)[0].partition("\n")[0]
            print(printable(f"  {name:26}{first_line.lstrip('# ') if first_line.startswith('#') else ''}"))
