# The same limits after a median filter.
median:
  _target_: pqml.detect.PiecewiseAverageDetector
  threshold: 3.0
  filter: median
