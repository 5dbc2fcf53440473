# A multi-layer perceptron.
_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [128]
max_iter: 600
_search_: {alpha: [log, 0.00001, 1.0], learning_rate_init: [log, 0.0003, 0.01]}
