# Rms steps by the piecewise moving average and adaptive limits (Bastos et al.).
piecewise_average:
  _target_: pqml.detect.PiecewiseAverageDetector
  threshold: 3.0
  filter: piecewise
