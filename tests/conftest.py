import multiprocessing
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from joblib.externals.loky import get_reusable_executor

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the suite already runs on every core


@pytest.fixture(scope="session")
def data():
    """The folder of outside recordings."""
    if not os.environ.get("PQML_TEST_DATA"):
        pytest.skip("set PQML_TEST_DATA to the folder of outside recordings")
    return Path(os.environ["PQML_TEST_DATA"]).resolve()


@pytest.fixture
def pqml_command(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and gives its exit code, output and messages."""
    from pqml.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    yield run
    if multiprocessing.active_children():  # joblib would hand the next test workers that sit in this folder
        get_reusable_executor(reuse=True).shutdown()
