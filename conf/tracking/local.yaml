# MLflow on SQLite under `dir`, unless `uri` or MLFLOW_TRACKING_URI names another store.
dir: pqml-runs
uri: null
experiment: pqml
