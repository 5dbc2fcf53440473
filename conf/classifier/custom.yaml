# Any other estimator: classifier=custom classifier._target_=package.Class classifier.argument=value
_target_: ???
