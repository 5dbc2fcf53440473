# The innovation of a Kalman filter on a harmonic model.
kalman:
  _target_: pqml.detect.KalmanDetector
  threshold: 4.0
  rule: noise
