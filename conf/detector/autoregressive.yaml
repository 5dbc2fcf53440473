# The prediction error of an autoregressive model.
autoregressive:
  _target_: pqml.detect.AutoregressiveDetector
  threshold: 3.0
  rule: noise
