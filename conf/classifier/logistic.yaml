# Logistic regression.
_target_: sklearn.linear_model.LogisticRegression
C: 1.0
max_iter: 2000
_search_: {C: [log, 0.01, 1000.0]}
