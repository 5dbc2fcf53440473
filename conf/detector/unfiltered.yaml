# The same limits on the unfiltered rms profile.
unfiltered:
  _target_: pqml.detect.PiecewiseAverageDetector
  threshold: 3.0
  filter: none
