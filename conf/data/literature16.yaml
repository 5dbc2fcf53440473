# The literature's 16 classes: ten cycles of an exact 50 Hz sine of peak 1, with events anywhere in them.
defaults: [generator, _self_]
records_per_class: 100
fs: 3200
duration: 0.2
lead_cycles: 0
tail_cycles: 0
supply: {level: 1, frequency_offset: 0, harmonics: {h3: 0, h5: 0, h7: 0}}
classes:
  - normal
  - sag
  - swell
  - interruption
  - harmonics
  - flicker
  - oscillatory_transient
  - impulsive_transient
  - notch
  - spike
  - harmonics+sag
  - harmonics+swell
  - harmonics+interruption
  - harmonics+flicker
  - flicker+sag
  - flicker+swell
disturbances:
  sag: {magnitude: [0.1, 0.9], cycles: [1, 9]}
  swell: {magnitude: [1.1, 1.8], cycles: [1, 9]}
  interruption: {magnitude: [0, 0.1], cycles: [1, 9]}
  harmonics: {orders: {h3: [0.05, 0.15], h5: [0.05, 0.15], h7: [0.05, 0.15]}}
  flicker: {magnitude: [0.05, 0.1], frequency: [8, 25]}
  oscillatory_transient:
    {magnitude: [0.1, 0.8], frequency: [300, 900], decay: [0.008, 0.04], cycles: [0.5, 3], angle: [0, 360]}
  impulsive_transient: {magnitude: [0.25, 1], decay: [0.0003, 0.001]}
  notch: {magnitude: [0.1, 0.4], width: [0.01, 0.05], per_cycle: 1}
  spike: {magnitude: [0.1, 0.4], width: [0.01, 0.05], per_cycle: 1}
