# Rms, sequences and power of the steady segments.
segments:
  _target_: pqml.features.SegmentFeatures
