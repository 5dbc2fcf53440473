"""The things that an experiment can do. Each module's `prepare` checks its config and returns the work."""
