# Fitted gate, flicker, harmonics, pulses and transients.
model_fit:
  _target_: pqml.features.ModelFitFeatures
