"""pqml run"""

from argparse import Namespace

from pqml.experiment.compose import launch
from pqml.experiment.job import run_job


def execute(arguments: Namespace) -> None:
    launch(run_job, arguments.overrides)
