"""Configured experiments. With the command line, this is the only code that knows Hydra or MLflow."""
