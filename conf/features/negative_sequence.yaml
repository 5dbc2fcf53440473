# Moon's f1 to f4 and the two combined features.
negative_sequence:
  _target_: pqml.features.NegativeSequenceFeatures
