# Gonzalez de la Rosa et al.: the constants of a sine, and the five states under field-like distortion.
tasks: [paper_hos]
data:
  records_per_class: 100
  duration: 0.4
  classes: [normal, sag, swell, symmetric, asymmetric]
  disturbances:
    sag: {cycles: [3, 10]}
    swell: {cycles: [3, 10]}
    symmetric: {kind: harmonics, cycles: [3, 10], orders: {h3: [0.05, 0.2], h5: [0, 0.1]}}
    asymmetric: {kind: harmonics, cycles: [3, 10], orders: {h2: [0.05, 0.2]}}
