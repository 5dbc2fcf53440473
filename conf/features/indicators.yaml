# Caujolle's damped and exponential fits, recovery ratio and direction.
indicators:
  _target_: pqml.features.IndicatorFeatures
