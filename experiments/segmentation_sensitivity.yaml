# How the indicators, and recognition by them, depend on the detection delay (Caujolle et al.).
tasks: [sensitivity]
features: [indicators]
detector: [cycle_difference, cusum, kalman, wavelet, hos, rms]
defaults:
  - override /data: feeder
data:
  fs: 12800
  duration: 0.65
  tail_cycles: 18
  classes: [capacitor_energizing, transformer_energizing, fault, load_switching]
  # As in the paper, a bank is switched alone and its poles close together.
  feeder: {standing_bank: none}
  disturbances: {capacitor_energizing: {pole_scatter: 0}}
classify: {cut_cycles: [3, 17], test_share: 0.35}
