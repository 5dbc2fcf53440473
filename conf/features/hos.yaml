# Sliding variance, skewness and kurtosis.
hos:
  _target_: pqml.features.HOSFeatures
