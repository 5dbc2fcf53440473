# Compare the detectors and train a classifier.
name: default
