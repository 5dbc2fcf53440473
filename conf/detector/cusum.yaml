# CUSUM of a log-likelihood ratio, on the residual from the cycle before.
cusum:
  _target_: pqml.detect.CusumDetector
  threshold: 25.0
  signal: residual
