# Nine common classes, within the ranges of IEEE 1159-2009, Table 2.
defaults: [generator, _self_]
fs: 6400
duration: 0.8
classes:
  [normal, sag, swell, interruption, flicker, oscillatory_transient, notch, impulsive_transient, harmonics]
disturbances:
  sag: {magnitude: [0.1, 0.9], cycles: [0.5, 30], jump: 0, point_on_wave: null, phases: abc}
  swell: {magnitude: [1.1, 1.8], cycles: [0.5, 30], jump: 0, point_on_wave: null, phases: abc}
  interruption: {magnitude: [0, 0.1], cycles: [0.5, 30], point_on_wave: null}
  flicker: {magnitude: [0.001, 0.07], frequency: [1, 25]}
  # The standard allows 4 pu and 5 kHz. These are the sizes of capacitor switching, and fit any rate from 3200 Hz.
  oscillatory_transient:
    {magnitude: [0.1, 1.0], frequency: [300, 1400], decay: [0.001, 0.016], point_on_wave: null, phases: abc}
  notch: {magnitude: [0.1, 0.4], width: [0.01, 0.05], per_cycle: [any, 1, 2, 4, 6]}
  impulsive_transient:
    {magnitude: [0.25, 1.5], rise: [1.0e-6, 5.0e-5], decay: [0.0003, 0.001], point_on_wave: null, phases: abc}
  # With the supply's own harmonics the distortion stays under the standard's 20 %.
  harmonics:
    orders: {h3: [0.03, 0.08], h5: [0.03, 0.1], h7: [0.02, 0.06], h11: [0, 0.04], h13: [0, 0.03]}
