# Points on which CUSUM and the wavelet details agree (Okelola et al.).
jtpd:
  _target_: pqml.detect.JtpdDetector
  threshold: 15.0
  tolerance: null
