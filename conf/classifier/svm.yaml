# A support vector machine with a Gaussian kernel.
_target_: sklearn.svm.SVC
C: 10.0
_search_: {C: [log, 0.1, 1000.0], gamma: [log, 0.0001, 1.0]}
