# Three-phase sags of types A to G with phase-angle jumps and currents, and sags in stages.
defaults: [generator, _self_]
records_per_class: 40
fs: 6400
duration: 0.5
phases: 3
currents: true
classes: [type_a, type_b, type_c, type_d, type_e, type_f, type_g, multi_stage]
disturbances:
  # Above a characteristic voltage of 0.85, type C would no longer reach 0.9 on any phase.
  type_a: &sag {kind: sag, type: A, magnitude: [0.1, 0.85], jump: [-30, 10], cycles: [2, 15], point_on_wave: null}
  type_b: {<<: *sag, type: B}
  type_c: {<<: *sag, type: C}
  type_d: {<<: *sag, type: D}
  type_e: {<<: *sag, type: E}
  type_f: {<<: *sag, type: F}
  type_g: {<<: *sag, type: G}
  multi_stage: {<<: *sag, type: [any, A, B, C, D, E, F, G], stages: 3, cycles: [9, 15]}
