"""The scale on which the quantile function is smoothed, and what smooth means on it.

A score stands for a probability. It is close to the normal score, but has a closed form.
"""

import numpy as np

# With these the score is within 2% of the normal score out to 3 sd.
LOGITS_PER_SCORE = 1.6
SCORE_BEND = 2.0


def score_of(logit: np.ndarray) -> np.ndarray:
    """Return the score of a probability that is given as its logit."""
    return SCORE_BEND * np.arcsinh(logit / (LOGITS_PER_SCORE * SCORE_BEND))


def logit_of(score: np.ndarray) -> np.ndarray:
    """Invert `score_of`."""
    return LOGITS_PER_SCORE * SCORE_BEND * np.sinh(score / SCORE_BEND)


def logits_per_score(score: np.ndarray) -> np.ndarray:
    """Differentiate `logit_of`."""
    return LOGITS_PER_SCORE * np.cosh(score / SCORE_BEND)


def matern(scores: np.ndarray, others: np.ndarray, length: float) -> np.ndarray:
    """Return the correlation of a twice differentiable random curve between two sets of scores."""
    distance = np.sqrt(5) * np.abs(scores[:, None] - others) / length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)
