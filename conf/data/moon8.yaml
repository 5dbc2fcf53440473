# The eight classes of Moon et al.: three phases at 60 Hz with currents and uniform noise, disturbed on one phase.
defaults: [generator, _self_]
fs: 7680
f0: 60
duration: 0.4
phases: 3
currents: true
noise: uniform
lead_cycles: 4
supply: {harmonics: {h3: 0, h5: 0, h7: 0}}
classes: [sag, swell, interruption, flicker, oscillation, notch, spike, harmonics]
disturbances:
  sag: {magnitude: [0.1, 0.9], cycles: [2, 15], phases: &one [any, a, b, c]}
  swell: {magnitude: [1.1, 1.8], cycles: [2, 15], phases: *one}
  interruption: {magnitude: [0, 0.1], cycles: [2, 15], phases: *one}
  flicker: {magnitude: [0.02, 0.07], frequency: [5, 25], phases: *one}
  oscillation:
    {kind: oscillatory_transient, magnitude: [0.1, 0.8], frequency: [300, 900], decay: [0.003, 0.016], phases: *one}
  notch: {magnitude: [0.1, 0.4], width: [0.01, 0.05], phases: *one}
  spike: {magnitude: [0.1, 0.4], width: [0.01, 0.05], phases: *one}
  harmonics: {orders: {h3: [0.03, 0.11], h5: [0.03, 0.11], h7: [0.03, 0.11]}, phases: *one}
