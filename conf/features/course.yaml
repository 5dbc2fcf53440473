# Whether an event clears, lasts or strikes again.
course:
  _target_: pqml.features.CourseFeatures
