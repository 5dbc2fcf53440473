# The same limits after a plain moving average.
moving_average:
  _target_: pqml.detect.PiecewiseAverageDetector
  threshold: 3.0
  filter: moving_average
  length: 3
