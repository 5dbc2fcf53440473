# The default: the difference from the cycle before, placed by likelihood.
cycle_difference:
  _target_: pqml.detect.CycleDifferenceDetector
  threshold: 6.0
  least_change: 0.004
