defaults:
  - data: ieee1159
  - detector: [cycle_difference, rms]
  - features: [model_fit, hos, negative_sequence, zero_crossings]
  - classifier: gradient_boosting
  - tracking: local
  - engine: local
  - _self_
  - experiment: default
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

name: default
seed: 0
tasks: [detect, classify]

detect:
  tolerance: 0.01 # seconds between a detection and the true transition

compare:
  false_alarms_per_hour: 150
  snr_db: [40, 30, 20] # for generated data, each is tried at each rate
  fs: [6400, 12800]
  calibration_per_class: 31
  curve: [0.5, 0.7, 0.85, 1, 1.2, 1.5, 2.5, 5] # multiples of the calibrated threshold

classify:
  protocol: auto # held_out for generated data, grouped_cv for a folder
  test_share: 0.3
  folds: 5
  repeats: 1

hydra:
  output_subdir: null
  run: {dir: .}
  sweep: {dir: "${tracking.dir}/sweeps/${now:%Y-%m-%d_%H-%M-%S-%f}"}
  job: {chdir: false}
