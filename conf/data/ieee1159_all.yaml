# Every category of IEEE 1159-2009, Table 2, that fits in a short three-phase record.
defaults: [ieee1159, _self_]
records_per_class: 30
fs: 12800
phases: 3
snr_db: 70
supply: {frequency_offset: [-0.02, 0.02]}
classes:
  - normal
  - sag
  - swell
  - interruption
  - oscillatory_transient
  - impulsive_transient
  - harmonics
  - interharmonics
  - notch
  - noise
  - dc_offset
  - imbalance
  - flicker
  - frequency_variation
disturbances:
  swell: {phases: [any, abc, a, b, c, ab, bc, ca]}
  sag: {phases: [any, abc, a, b, c, ab, bc, ca]}
  oscillatory_transient: {magnitude: [log, 0.1, 3], frequency: [log, 300, 5000], decay: [log, 0.0003, 0.016]}
  # The standard's ranges for these three start at zero, which would be no disturbance.
  interharmonics: {magnitude: [0.002, 0.02], order: [1, 20]}
  noise: {magnitude: [0.002, 0.01]}
  dc_offset: {magnitude: [0.0002, 0.001]}
  imbalance: {magnitude: [0.005, 0.02]}
  frequency_variation: {deviation: [0.03, 0.1], seconds: [0.2, 0.6]}
