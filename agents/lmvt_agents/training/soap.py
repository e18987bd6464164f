"""SOAP (Vyas et al., 2024): Adam, along the axes in which a matrix's gradients are uncorrelated.

A network's inputs overlap a great deal, and plain Adam barely moves along their differences.
"""

import numpy as np

from lmvt_agents.training.experiment import Arrays
from lmvt_env.support import Floats

_FAST, _SLOW = 0.9, 0.99  # what the means of the gradient, and of its squares, keep in a step
_TURN_EVERY = 10


def descent(memory: Arrays, name: str, gradient: Floats, step: int) -> Floats:
    """What to subtract from the array `name`, at a rate of 1. The first `step` is 1.

    `memory` starts empty, and holds all that later steps need.
    """

    def mean(key: str, value: Floats, keep: float) -> Floats:
        key = f"{name}:{key}"
        memory[key] = keep * memory.get(key, 0.0) + (1 - keep) * value
        return memory[key] / (1 - keep**step)

    matrix = gradient.reshape(len(gradient), -1)
    for side, product in (("rows", matrix @ matrix.T), ("columns", matrix.T @ matrix)):
        spread = mean(side, product, _SLOW)
        if step < 2 * _TURN_EVERY or step % _TURN_EVERY == 0:
            memory[f"{name}:{side}_axes"] = np.linalg.eigh(spread).eigenvectors
    left, right = memory[f"{name}:rows_axes"], memory[f"{name}:columns_axes"]
    size = np.sqrt(mean("square", (left.T @ matrix @ right) ** 2, _SLOW))
    turned = left.T @ mean("mean", matrix, _FAST) @ right / (size + 1e-3 * size.mean() + 1e-12)
    return np.reshape(left @ turned @ right.T, gradient.shape)
