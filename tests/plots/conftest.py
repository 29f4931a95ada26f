import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _tidy_pyplot():
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.fixture
def normal():
    """Return a maker of normal draws with the shape (chain, draw, *shape)."""
    rng = np.random.default_rng(0)
    return lambda *shape: rng.normal(size=(2, 150, *shape))
