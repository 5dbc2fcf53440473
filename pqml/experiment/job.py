"""One job: check the config, start an MLflow run, and carry out the tasks."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from pqml._console import say
from pqml.errors import PqmlError, require_choice, require_count
from pqml.experiment.config import GROUPS, Config, settings
from pqml.experiment.context import Context
from pqml.experiment.engine import Engine
from pqml.experiment.store import Store
from pqml.experiment.tracking import Run, start_run
from pqml.experiment.warm_up import compiling_features

# Each is a module of pqml.experiment.tasks with prepare(context). The first few have a config block of their name.
_BLOCKS = ("detect", "compare", "classify")
TASKS = (*_BLOCKS, "sensitivity", "paper_bastos", "paper_hos", "paper_jtpd", "paper_moon")


def run_job(config: Config) -> str:
    """Run one resolved config, and return the id of its MLflow run."""
    for key in config:
        require_choice(key, ["name", "seed", "tasks", *GROUPS[1:], *_BLOCKS], "key")
    if require_count(config["seed"], "seed", 0) >= 2**31:
        raise PqmlError("seed must be under 2**31")
    tasks = [config["tasks"]] if isinstance(config["tasks"], str) else list(config["tasks"] or [None])
    for task in tasks:
        require_choice(task, TASKS, "task")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # for _target_ classes beside the user's configs
    store, engine = (
        settings(Store, config["tracking"], "tracking"),
        settings(Engine, config["engine"], "engine"),
    )
    # Whatever can be checked is checked before a run exists, so that a typing error leaves none behind.
    context = Context(config)
    steps: list[Callable[[Run], None]] = [
        import_module(f"pqml.experiment.tasks.{task}").prepare(context) for task in tasks
    ]
    with ExitStack() as whole_job, ExitStack() as until_classify:
        if "classify" in tasks:
            until_classify.enter_context(compiling_features())
        run = whole_job.enter_context(start_run(store, config))
        whole_job.enter_context(engine.running())
        for task, step in zip(tasks, steps, strict=True):
            if task == "classify":
                until_classify.close()
            step(run)
        run.params({"data_fingerprint": context.fingerprint()})
    say(f"logged to {store.shown_address} as run {run.id}")
    return run.id
