# Small lasting rms steps, as find_steps finds them.
steps:
  _target_: pqml.detect.StepDetector
  threshold: 5.5
  least_change: 0.002
