# Dip and swell thresholds on Urms(1/2), by IEC 61000-4-30.
rms:
  _target_: pqml.detect.RmsDetector
  threshold: 0.1
