"""Classifiers of whole records. See docs/classification.md."""

from pqml.classify.pipeline import make_classifier

__all__ = ["make_classifier"]
