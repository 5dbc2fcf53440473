"""Scores against the truth. See docs/detectors.md and docs/classification.md."""

from pqml.evaluate.detection import detection_scores, match, score_record, segment_overlap

__all__ = ["detection_scores", "match", "score_record", "segment_overlap"]
