format_version: 1
pqml: 0.1.0
seed: 9
data:
  source: generator
  format_version: 1
  records_per_class: 1
  weights: null
  fs: 3200
  f0: 50
  duration: 0.2
  phases: 1
  currents: false
  snr_db: 40
  noise: gaussian
  lead_cycles: 0
  tail_cycles: 0
  supply:
    peak: 1.0
    level: 1
    frequency_offset: 0
    angle: [0, 360]
    harmonics: {h3: 0, h5: 0, h7: 0}
    drift: 0
    drift_period: 60
  load:
    current: 1.0
    power_factor: [0.85, 0.98]
  instrument: {anti_alias: null, anti_alias_order: 4, gain_error: 0, clip: null, bits: null,
    full_scale: 4.0, current_full_scale: 100.0, noise_corner: null}
  classes: [sag, flicker, oscillatory_transient]
  disturbances:
    sag:
      magnitude: [0.1, 0.9]
      cycles: [1, 9]
    swell:
      magnitude: [1.1, 1.8]
      cycles: [1, 9]
    interruption:
      magnitude: [0, 0.1]
      cycles: [1, 9]
    harmonics:
      orders:
        h3: [0.05, 0.15]
        h5: [0.05, 0.15]
        h7: [0.05, 0.15]
    flicker:
      magnitude: [0.05, 0.1]
      frequency: [8, 25]
    oscillatory_transient:
      magnitude: [0.1, 0.8]
      frequency: [300, 900]
      decay: [0.008, 0.04]
      cycles: [0.5, 3]
      angle: [0, 360]
    impulsive_transient:
      magnitude: [0.25, 1]
      decay: [0.0003, 0.001]
    notch:
      magnitude: [0.1, 0.4]
      width: [0.01, 0.05]
      per_cycle: 1
    spike:
      magnitude: [0.1, 0.4]
      width: [0.01, 0.05]
      per_cycle: 1
