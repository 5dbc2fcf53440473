"""aeon's MiniRocket classifier at its defaults, on the records that classifier_accuracy.py hands over."""

import sys

from common import best_time

import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier
from aeon.transformations.collection.convolution_based import MiniRocket

records = dict(np.load(sys.argv[1]))
accuracy = (
    MiniRocketClassifier(random_state=0)
    .fit(records["train"], records["labels"])
    .score(records["test"], records["truth"])
)
transform = MiniRocket(random_state=0).fit(records["train"][:300])
seconds = best_time(lambda: transform.transform(records["test"][:300])) / 300
print(f"  MiniRocket: {accuracy:.2%}, transform in {1e3 * seconds:.2f} ms a record")
