# First-level details of a discrete wavelet transform.
wavelet:
  _target_: pqml.detect.WaveletDetector
  threshold: 5.0
  rule: noise
  wavelet: db4
