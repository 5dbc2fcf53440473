# Bastos et al., Table II, on a simulated 28-minute profile with nine steps, the last two 2.8 s apart.
tasks: [paper_bastos]
defaults:
  - override /data: stream
data:
  fs: 7680
  duration: 1680
  times: [140, 330, 505, 690, 880, 1075, 1290, 1590, 1592.8]
  disturbances: {rms_step: {size: [0.0036, 0.012]}}
