"""Protocols, estimators, and models that travel."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skops.io
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer

import pqml
from helpers import artifact, gate, logged_runs, mains
from pqml import PqmlError, Recording
from pqml.classify.layout import Layout
from pqml.classify.model import Model
from pqml.classify.pipeline import make_pipeline
from pqml.classify.storage import save_model
from pqml.evaluate.classification import reliability
from pqml.evaluate.leakage import near_copies
from pqml.experiment.config import build, choices, load_yaml, plain
from pqml.features import HOSFeatures

SMALL = [
    "tasks=[classify]",
    "data=literature16",
    "data.records_per_class=12",
    "data.classes=[normal,sag,harmonics,harmonics+sag]",
]
QUICK = [*SMALL, "classifier=logistic", "classify.explain=false"]


@pytest.fixture(scope="module")
def model():
    batch = pqml.make_generator("literature16", classes=["normal", "sag", "swell", "flicker"], snr_db=[30, 50]).batch(
        240
    )
    return Model(pqml.make_classifier(3200, 50), Layout(3200, 50, 1, 0)).fit(batch.voltage, batch.labels)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", sorted(set(choices("classifier")) - {"custom"}))
def test_each_estimator_learns_and_survives_saving(name, tmp_path):
    batch = pqml.make_generator("literature16", classes=["normal", "swell", "harmonics"]).batch(90)
    entry = {key: value for key, value in plain(load_yaml(choices("classifier")[name])).items() if key != "_search_"}
    pipeline = make_pipeline({"hos": HOSFeatures(3200, 50)}, build(entry, "classifier", random_state=0))
    fitted = Model(pipeline, Layout(3200, 50, 1, 0)).fit(batch.voltage[:60], batch.labels[:60])
    save_model(fitted, tmp_path / "m.skops")
    loaded = pqml.load_model(tmp_path / "m.skops")
    np.testing.assert_allclose(loaded.predict_proba(batch.voltage), fitted.predict_proba(batch.voltage))
    assert loaded.score(batch.voltage[60:], batch.labels[60:]) > 0.8


def test_the_default_pipeline_works_in_a_grid_search():
    batch = pqml.make_generator("literature16", classes=["sag", "swell"]).batch(20)
    grid = {"features__hos__f0": [50], "classifier__n_estimators": [5, 10]}
    assert GridSearchCV(pqml.make_classifier(3200, 50), grid, cv=2).fit(batch.voltage, batch.labels).best_score_ > 0.8


def test_confidence_is_calibrated_where_the_task_is_hard():
    train, test = (
        pqml.make_generator("literature16", classes=["normal", "impulsive_transient"], snr_db=12, seed=k).batch(600)
        for k in (1, 2)
    )
    fitted = Model(pqml.make_classifier(3200, 50), Layout(3200, 50, 1, 0)).fit(train.voltage, train.labels)
    said, confidence = fitted.decide(fitted.features_.transform(test.voltage))
    assert np.mean(said == test.labels) < 0.9
    assert reliability(said == test.labels, confidence)[1] < 0.08


def test_unfamiliar_input_is_unknown(model):
    usual, strange = (
        pqml.make_generator("literature16", classes=c, seed=9).batch(60).voltage
        for c in (["sag", "normal"], ["harmonics", "oscillatory_transient"])
    )
    assert np.mean(model.verdicts(usual)[0] == "unknown") < 0.06
    assert np.mean(model.verdicts(strange)[0] == "unknown") > 0.9


def test_a_model_labels_a_long_recording_at_another_rate_and_frequency(model):
    wave = mains(7680, 5, 60, 3, lambda t: gate(1, 1.08, [1, 0.5, 1])(t) * gate(3, 3.07, 1.4)(t), snr_db=38)
    table = pqml.analyze(Recording(230 * wave, 7680), model)
    assert table["label"].tolist() == ["normal", "sag", "normal", "swell", "normal"]
    assert table["confidence"].between(0.8, 1).all()
    with pytest.raises(PqmlError, match="Train one at this rate"):
        pqml.analyze(Recording(mains(800), 800), model)
    with pytest.raises(PqmlError, match="needs 3 voltage"):
        Layout(3200, 50, 3, 3).channels(Recording(mains(), 6400))


def test_pickles_foreign_code_and_newer_formats_are_refused(model, tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(model))
    skops.io.dump(FunctionTransformer(np.load), tmp_path / "b.skops")
    newer = pickle.loads(pickle.dumps(model))
    newer.format_version_ = 2
    save_model(newer, tmp_path / "c.skops")
    for name, message in (
        ("a.pkl", "never loads pickles"),
        ("b.skops", "numpy.load.*--trust"),
        ("c.skops", "newer pqml"),
    ):
        with pytest.raises(PqmlError, match=message):
            pqml.load_model(tmp_path / name)


def test_a_run_explains_itself_and_its_model_loads_through_mlflow_and_the_command_line(pqml_command):
    code, _, err = pqml_command(
        "run",
        *SMALL,
        "classifier=logistic",
        "classify.multi_label=true",
        "classify.search_trials=2",
        "data.snr_db=[25,50]",
    )
    assert code == 0, err
    client, (run,) = logged_runs()
    assert run.data.metrics["classify/accuracy"] > 0.8
    assert "tuned.C" in run.data.params
    for name in ("importance.png", "ablation.csv", "calibration.png", "by_snr.csv"):
        assert artifact(run, f"classify/{name}").exists()
    wave = mains(3200, 0.2, gain=gate(0.06, 0.14, 0.5), harmonics=[(3, 0.1), (5, 0.1), (7, 0.1)], snr_db=40)
    location = client.search_logged_models([run.info.experiment_id])[0].artifact_location
    from mlflow.sklearn import load_model

    assert load_model(location).predict(wave[None]).tolist() == ["harmonics+sag"]
    np.savez("event.npz", voltage=wave, fs=3200)
    (event,) = json.loads(
        pqml_command("analyze", "event.npz", "--json", "--model", next(Path("pqml-runs/models").iterdir()))[1]
    )
    assert event["label"] == "harmonics+sag"


@pytest.mark.parametrize(
    ("arguments", "conditions"),
    [
        (["classify.protocol=across_snr", "classify.test_snr_db=[40,10]"], ["snr_db 40", "snr_db 10"]),
        (
            [
                "classify.protocol=across_rates",
                "classify.test_fs=[4096]",
                "classify.cut=truth",
                "classify.cut_cycles=[2,6]",
            ],
            ["fs 4096"],
        ),
        (["classify.protocol=across_generators", "classify.test_data=ieee1159", "classify.cut=rms"], ["ieee1159"]),
        (["classify.protocol=synthetic_to_field", "classify.test_data=field"], ["field"]),
    ],
)
def test_protocols_test_on_other_records(pqml_command, arguments, conditions):
    pqml_command("generate", "field", "data.records_per_class=2", "data.phases=3")
    code, _, err = pqml_command("run", *QUICK, *arguments)
    assert code == 0, err
    run = logged_runs()[1][0]
    assert pd.read_csv(artifact(run, "classify/scores.csv"))["condition"].tolist() == conditions
    assert set(pd.read_csv(artifact(run, "classify/records.csv"))["label"]) <= {
        "normal",
        "sag",
        "harmonics",
        "harmonics+sag",
    }


def test_the_sensitivity_study(pqml_command):
    small = [
        "data.records_per_class=4",
        "data.fs=6400",
        "data.classes=[capacitor_energizing,fault]",
        "detector=[cycle_difference]",
    ]
    code, _, err = pqml_command(
        "run", "experiment=segmentation_sensitivity", "engine.jobs=1", "classifier=logistic", *small
    )
    assert code == 0, err
    metrics = logged_runs()[1][0].data.metrics
    assert metrics["sensitivity/direction_plain/latest_ms"] < 2 < metrics["sensitivity/direction_early/latest_ms"]


def test_the_noisy_copies_among_the_field_records_are_found(data):
    labels = pd.read_csv(data / "incipient-faults/labels-with-copies.csv")
    X = np.array(
        [
            np.vstack([z["voltage"], z["current"]])
            for z in (np.load(data / "incipient-faults" / name) for name in labels["file"])
        ]
    )
    assert {copy for _, copy in near_copies(X)} == set(labels.index[labels["copy_of"].notna()])


def test_copies_that_straddle_a_split_are_warned_of(pqml_command):
    pqml_command("generate", "set", "data.records_per_class=6", "data.classes=[sag,swell]")
    for k in range(6):
        voltage = np.load(f"set/{k:06d}.npz")["voltage"]
        np.savez(
            f"set/{k + 6:06d}.npz",
            voltage=2 * voltage + np.random.default_rng(k).normal(0, 0.05, voltage.shape),
            fs=6400,
        )
    err = pqml_command(
        "run",
        "data=folder",
        "data.path=set",
        "tasks=[classify]",
        "classifier=logistic",
        "classify.folds=3",
        "classify.explain=false",
    )[2]
    assert "6 records are near-copies" in err
