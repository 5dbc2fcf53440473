# The library ruptures on the half-cycle rms; it needs the extra of that name.
ruptures:
  _target_: pqml.detect.RupturesDetector
  threshold: 0.03
  algorithm: KernelCPD
  model: linear
