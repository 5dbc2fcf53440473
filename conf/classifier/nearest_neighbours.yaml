# Nearest neighbours.
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 3
weights: distance
_search_: {n_neighbors: [1, 9], p: [any, 1, 2]}
