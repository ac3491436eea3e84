"""Label handwritten digits by their nearest neighbour in the transport distance. The data are scikit-learn's."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import drot

images, labels = load_digits(return_X_y=True)  # 8 × 8 pixels each
histograms = images / images.sum(axis=1, keepdims=True)
pixels = np.argwhere(np.ones((8, 8)))
known, unknown = slice(0, 500), slice(500, 600)

# The leading axes broadcast, so this one call solves all 50,000 problems.
distances = drot.emd2(histograms[unknown, None], histograms[None, known], cdist(pixels, pixels, "sqeuclidean"))

guesses = labels[known][distances.argmin(axis=1)]
print(f"{np.mean(guesses == labels[unknown]):.0%} are right")
