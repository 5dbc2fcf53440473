# The trigger on the negative sequence, after its dead band (Moon et al.).
negative_sequence:
  _target_: pqml.detect.NegativeSequenceDetector
  threshold: 0.03
