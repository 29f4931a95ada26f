import arviz as az
import matplotlib
import numpy as np
import pytest
import xarray as xr

import arviz_spin
from arviz_spin.compat import is_legacy

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def clean_slate():
    yield
    arviz_spin.unregister()
    if figures := getattr(matplotlib, "pyplot", None):
        figures.close("all")


@pytest.fixture
def registered():
    arviz_spin.register()


@pytest.fixture(scope="session")
def fit():
    """Draws that pile up at the model's bounds, so that a bound that is lost or misplaced shows."""
    rng = np.random.default_rng(0)
    size, sample = (2, 300), ("chain", "draw")
    tau = rng.exponential(size=size)
    posterior = xr.Dataset(
        {
            "mu": (sample, rng.normal(size=size), {"units": "m"}),
            "tau": (sample, tau),
            "twin": (sample, tau),
            "theta": ((*sample, "site"), rng.exponential(size=(*size, 3)) + np.array([0, 10, 20])),
        },
        {"chain": [0, 1], "draw": np.arange(300), "site": list("abc")},
    )
    rows = {"row": np.arange(6)}
    y = xr.Dataset(
        {"y": ((*sample, "row"), rng.exponential(np.arange(1, 7), (*size, 6)))},
        {"chain": [0, 1], "draw": np.arange(300), **rows},
    )
    groups = {
        "posterior": posterior,
        "posterior_predictive": y,
        # Positive by chance, like a log density can be.
        "log_likelihood": y.copy(),
        "observed_data": xr.Dataset({"y": ("row", np.arange(1.0, 7))}, rows),
        "constant_data": xr.Dataset({"x": ("row", np.arange(6.0))}, rows),
    }
    return az.InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(groups)


@pytest.fixture(scope="session")
def model():
    pm = pytest.importorskip("pymc")  # No PyMC goes with ArviZ 1.0.
    with pm.Model(coords={"site": list("abc")}) as model:
        mu = pm.Normal("mu")
        tau = pm.HalfNormal("tau")
        pm.Deterministic("twin", tau + mu)  # unbounded, although its draws here are those of tau
        pm.TruncatedNormal("theta", lower=[0, 10, 20], dims="site")
        pm.Exponential("y", 1, observed=np.arange(1.0, 7))
    return model


@pytest.fixture(scope="session")
def bounds():
    """The bounds of the model's posterior, as a user would type them."""
    return {"tau": (0, None), "theta": ([0, 10, 20], None)}
