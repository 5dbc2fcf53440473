# MLflow on SQLite under `dir`, unless `uri` or MLFLOW_TRACKING_URI names another store.
dir: pqml-runs
uri: null
experiment: pqml
cache_gb: 2 # of generated records and features, kept under `dir`; 0 keeps none
