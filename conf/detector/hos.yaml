# Changes among the five states of sliding variance, skewness and kurtosis.
hos:
  _target_: pqml.detect.HosDetector
  threshold: 0.08
