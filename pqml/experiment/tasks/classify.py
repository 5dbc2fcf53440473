"""Trains a classifier, and scores it on records that it has not seen."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.base import clone

from pqml import __version__
from pqml._console import progress
from pqml._parallel import parallel_map
from pqml.classify.pipeline import make_pipeline
from pqml.errors import PqmlError, require_choice, require_count
from pqml.evaluate.classification import class_scores, confusion, label_scores
from pqml.evaluate.splits import Split, grouped_folds, held_out
from pqml.experiment.config import build, build_all, settings
from pqml.experiment.context import Context
from pqml.experiment.dataset import Layout
from pqml.experiment.store import import_mlflow
from pqml.experiment.tracking import Run
from pqml.report.score_plots import confusion_matrix


@dataclass(frozen=True)
class Settings:
    protocol: str
    test_share: float
    folds: int
    repeats: int


def prepare(context: Context) -> Callable[[Run], None]:
    options = settings(Settings, context.config["classify"], "classify")
    require_choice(options.protocol, ("auto", "held_out", "grouped_cv"), "classify.protocol")
    require_count(options.repeats, "classify.repeats")
    protocol = options.protocol if options.protocol != "auto" else "held_out" if context.is_generated else "grouped_cv"

    def pipeline_for(layout: Layout) -> Any:
        features = build_all(
            context.config["features"], "features", fs=layout.fs, f0=layout.f0, currents=layout.currents
        )
        return make_pipeline(features, build(context.config["classifier"], "classifier", random_state=context.seed))

    pipeline_for(Layout(6400, 50, 1, 0))

    def work(run: Run) -> None:
        examples = context.examples
        layout = Layout.common_to(examples)
        X, pipeline = layout.matrix(examples), pipeline_for(layout)
        labels, groups = (np.array([getattr(example, name) for example in examples]) for name in ("label", "group"))
        if len(set(labels)) < 2:
            raise PqmlError(f"a classifier needs two classes or more, and every record is {labels[0]!r}")
        seeds = range(context.seed, context.seed + options.repeats)
        if protocol == "held_out":
            splits = [held_out(labels, groups, options.test_share, seed) for seed in seeds]
        else:
            splits = [split for seed in seeds for split in grouped_folds(labels, groups, options.folds, seed)]
        results = list(progress(parallel_map(partial(_test, pipeline, X, labels), splits), len(splits), "training"))
        records = pd.concat(
            pd.DataFrame(
                {
                    "record": [examples[k].name for k in split.test],
                    "group": groups[split.test],
                    "fold": fold,
                    "label": labels[split.test],
                    "predicted": predicted,
                }
            )
            for fold, (split, (_, predicted)) in enumerate(zip(splits, results, strict=True))
        )
        truth, predicted = records["label"].to_numpy(str), records["predicted"].to_numpy(str)
        scores = label_scores(truth, predicted)
        run.metrics({"classify": scores})
        run.table(
            "classify/scores",
            pd.DataFrame([{"protocol": protocol, "tested": len(truth)} | scores]),
            "Classification",
        )
        run.table("classify/classes", class_scores(truth, predicted), "By class")
        run.table("classify/records", records)
        run.figure("classify/confusion", confusion_matrix(confusion(truth, predicted)))
        _log_model(run, results[0][0] if protocol == "held_out" else clone(pipeline).fit(X, labels))

    return work


def _test(pipeline: Any, X: np.ndarray, labels: np.ndarray, split: Split) -> tuple[Any, np.ndarray]:
    fitted = clone(pipeline).fit(X[split.train], labels[split.train])
    return fitted, fitted.predict(X[split.test])


def _log_model(run: Run, pipeline: Any) -> None:
    import skops.io

    mlflow = import_mlflow()
    with patch.dict(os.environ):
        mlflow.set_tracking_uri(run.client.tracking_uri)
        with mlflow.start_run(run.id):
            mlflow.sklearn.log_model(
                pipeline,
                name="model",
                serialization_format="skops",
                skops_trusted_types=skops.io.get_untrusted_types(data=skops.io.dumps(pipeline)),
                pip_requirements=[f"scikit-learn=={version('scikit-learn')}"],
                metadata={"pqml_format": 1, "pqml": __version__},
            )
