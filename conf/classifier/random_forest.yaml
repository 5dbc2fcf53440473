# A random forest.
_target_: sklearn.ensemble.RandomForestClassifier
n_estimators: 200
class_weight: balanced
_search_: {max_features: [0.05, 0.6], min_samples_leaf: [1, 4]}
