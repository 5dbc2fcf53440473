"""pqml run"""

from argparse import Namespace

from pqml.experiment.launch import launch


def execute(arguments: Namespace) -> None:
    launch(arguments.overrides)
