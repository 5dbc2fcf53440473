# Histogram gradient boosting.
_target_: sklearn.ensemble.HistGradientBoostingClassifier
max_iter: 100
max_leaf_nodes: 8
min_samples_leaf: 5
max_features: 0.3
l2_regularization: 1.0
early_stopping: false
_search_: {learning_rate: [log, 0.02, 0.3], max_leaf_nodes: [4, 31], max_features: [0.1, 1.0]}
