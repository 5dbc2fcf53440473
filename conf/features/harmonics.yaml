# Harmonic amplitudes, cycle by cycle.
harmonics:
  _target_: pqml.features.HarmonicFeatures
