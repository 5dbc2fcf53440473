# The prediction error of an autoregressive model.
autoregressive:
  _target_: pqml.detect.AutoregressiveDetector
  threshold: 2.5
  rule: noise
