"""Six real models, on data from posteriordb (github.com/stan-dev/posteriordb)."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pymc as pm


def eight_schools(data: dict) -> None:
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=data["J"]))
    pm.Normal("y", theta, data["sigma"], observed=data["y"])


def kidiq(data: dict) -> None:
    x = np.column_stack([np.ones(data["N"]), data["mom_hs"], data["mom_iq"] - 100])
    beta, sd = pm.Normal("beta", 0, 100, shape=3), pm.HalfCauchy("sd", 2.5)
    pm.Normal("y", pm.math.dot(x, beta), sd, observed=data["kid_score"])


def radon_mn(data: dict) -> None:
    mu, floor = pm.Normal("mu", 0, 10), pm.Normal("floor", 0, 10)
    tau, sd = pm.HalfNormal("tau"), pm.HalfNormal("sd")
    county = pm.Deterministic("county", mu + tau * pm.Normal("z", shape=data["J"]))
    mean = county[data["county_idx"] - 1] + floor * data["floor_measure"]
    pm.Normal("y", mean, sd, observed=data["log_radon"])


def dugongs_data(data: dict) -> None:
    a, b = pm.Normal("a", 0, 30), pm.Normal("b", 0, 30)
    rate, sd = pm.Uniform("l", 0.5, 1), pm.HalfNormal("sd")
    pm.Normal("y", a - b * rate ** data["x"], sd, observed=data["Y"])


def seeds_data(data: dict) -> None:
    x = np.column_stack([np.ones(data["I"]), data["x1"], data["x2"], data["x1"] * data["x2"]])
    beta, tau = pm.Normal("beta", 0, 10, shape=4), pm.HalfNormal("tau")
    pm.Deterministic("odds_ratio", pm.math.exp(beta))
    logit = pm.math.dot(x, beta) + tau * pm.Normal("z", shape=data["I"])
    pm.Binomial("y", data["N"], logit_p=logit, observed=data["n"])


def pilots(data: dict) -> None:
    mean = pm.Normal("mu")
    for name in "group", "scenario":
        z = pm.Normal(f"z_{name}", shape=data[f"n_{name}s"])
        effects = pm.Deterministic(name, pm.HalfNormal(f"sd_{name}") * z)
        mean = mean + effects[data[f"{name}_id"] - 1]
    pm.Normal("y", mean, pm.HalfNormal("sd"), observed=data["y"])


MODELS = {
    define.__name__: define
    for define in (eight_schools, kidiq, radon_mn, dugongs_data, seeds_data, pilots)
}


def build(name: str, folder: Path) -> pm.Model:
    """Return a model on the data in ``folder/name.json.zip``."""
    with zipfile.ZipFile(folder / f"{name}.json.zip") as archive:
        data = json.loads(archive.read(archive.namelist()[0]))
    with pm.Model() as model:
        MODELS[name]({key: np.array(x) if isinstance(x, list) else x for key, x in data.items()})
    return model
