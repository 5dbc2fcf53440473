# The 29 classes of Igual et al. (doi:10.1109/ICHQP.2018.8378902), at 16 kHz.
# With s the sine, H the wave with harmonics, F the flicker, g the gate, O an oscillation and O' one inside the gate.
defaults: [literature16, _self_]
records_per_class: 60
fs: 16000
classes:
  - normal # s
  - interruption
  - impulse
  - oscillation # s + O
  - harmonics_357 # H with a 7th
  - flicker # F s
  - notch
  - sag # (1 + g) s
  - swell
  - harmonics+sag # (1 + g) H
  - harmonics+swell
  - flicker+added_sag # (F + g) s
  - flicker+added_swell
  - sag+inner_oscillation # (1 + g) s + O'
  - swell+inner_oscillation
  - sag+gated_harmonics # s + g H
  - swell+gated_harmonics
  - harmonics+sag+flicker # (1 + g) H F
  - harmonics+swell+flicker
  - sag+gated_harmonics+gated_flicker # s + g H F
  - swell+gated_harmonics+gated_flicker
  - sag+gated_harmonics+inner_oscillation # s + g H + O'
  - swell+gated_harmonics+inner_oscillation
  - harmonics+sag+oscillation # (1 + g) H + O
  - harmonics+swell+oscillation
  - harmonics+sag+oscillation+flicker # ((1 + g) H + O) F
  - harmonics+swell+oscillation+flicker
  - sag+gated_harmonics+inner_oscillation+gated_flicker # s + (g H + O') F
  - swell+gated_harmonics+inner_oscillation+gated_flicker
disturbances:
  added_sag: {kind: sag, magnitude: [0.1, 0.9], cycles: [1, 9], acts_on: supply}
  added_swell: {kind: swell, magnitude: [1.1, 1.8], cycles: [1, 9], acts_on: supply}
  harmonics: {orders: {h7: 0}}
  harmonics_357: {kind: harmonics, orders: {h3: [0.05, 0.15], h5: [0.05, 0.15], h7: [0.05, 0.15]}}
  gated_harmonics: {kind: harmonics, orders: {h3: [0.05, 0.15], h5: [0.05, 0.15]}, gated: true}
  gated_flicker: {kind: flicker, magnitude: [0.05, 0.1], frequency: [8, 25], acts_on: disturbance}
  oscillation: &oscillation
    kind: oscillatory_transient
    magnitude: [0.1, 0.8]
    frequency: [300, 900]
    decay: [0.008, 0.04]
    cycles: [0.5, 3]
    angle: [0, 360]
  inner_oscillation: {<<: *oscillation, within: true}
  # 0.222 to 1.11 times exp(-344 t) - exp(-750 t), whose peak is 0.2797, cut at 1 ms.
  impulse:
    {kind: impulsive_transient, magnitude: [0.06209, 0.31046], decay: 0.00290698, rise: 0.00133333, seconds: 0.001, sign: 1}
  notch: {per_cycle: [any, 1, 2, 4, 6]}
