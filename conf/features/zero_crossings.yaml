# Count and rhythm of zero crossings.
zero_crossings:
  _target_: pqml.features.ZeroCrossingFeatures
