# Train a classifier of causes on circuit events, cut at the default detector's instants.
tasks: [classify]
data: feeder
features: [model_fit, course, indicators, segments]
classify: {cut: cycle_difference}
