# Every detector on the same records, at the same false-alarm rate.
tasks: [compare]
defaults:
  - override /detector:
      - cycle_difference
      - rms
      - cusum
      - wavelet
      - jtpd
      - hos
      - negative_sequence
      - kalman
      - autoregressive
      - piecewise_average
      - moving_average
      - median
      - unfiltered
data:
  records_per_class: 25
  classes: [normal, sag, swell, interruption, oscillatory_transient]
