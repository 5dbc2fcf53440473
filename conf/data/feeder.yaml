# Events by their cause, from a circuit: voltage and current at a busbar. Impedances are explained in docs/feeder.md.
defaults: [generator, _self_]
records_per_class: 40
fs: 7680
duration: 0.45
phases: 3
currents: true
snr_db: [45, 65]
tail_cycles: 8
supply: {harmonics: {h3: [0, 0.01], h5: [0, 0.02], h7: [0, 0.01]}}
instrument: {anti_alias: 0.4}
feeder:
  short_circuit_ratio: [15, 60]
  source_x_over_r: [4, 12]
  source_damping: [60, 200]
  neutral: [0, 1]
  line: [0.3, 2]
  line_x_over_r: [1, 3]
  charging: [0.002, 0.008]
  resistive_share: [0.05, 0.3]
  neighbour_load: [0.5, 2]
  standing_bank: [any, none, none, upstream, downstream]
  standing_frequency: [500, 1000]
  secondary: [any, 0, 1]
  secondary_frequency: [500, 1300]
classes:
  - normal
  - capacitor_energizing
  - capacitor_deenergizing
  - transformer_energizing
  - fault
  - motor_starting
  - load_switching
  - voltage_regulation
disturbances:
  capacitor_energizing: {direction: &either [any, upstream, downstream], ring_frequency: [300, 1000], grounded: [any, 0, 1]}
  capacitor_deenergizing: {direction: *either, ring_frequency: [300, 1000], grounded: [any, 0, 1]}
  transformer_energizing: {direction: *either, air_core: [2, 12], knee: [1.1, 1.25], residual_flux: [0.3, 0.8]}
  fault:
    direction: *either
    type: [any, ag, bg, cg, ab, bc, ca, abg, bcg, cag, abc, abcg]
    resistance: [log, 0.02, 1]
    cycles: [2.5, 8]
  motor_starting: {direction: *either, inrush: [0.03, 0.25], inertia: [0.06, 0.3]}
  load_switching: {direction: *either, size: [0.01, 0.06], load_power_factor: [0.7, 0.98], action: [any, close, open]}
  voltage_regulation: {size: 0.00625}
