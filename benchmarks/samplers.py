"""Draws from Markov chains: simulated ones, and real ones from posteriordb."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal, special

from benchmarks.distributions import Distribution


def normal_ar1(shape: tuple[int, ...], correlation: float, rng: np.random.Generator) -> np.ndarray:
    """Draw (chain, draw, ...) from a stationary standard normal AR(1) process."""
    shocks = rng.standard_normal(shape)
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks, axis=1)


def autocorrelated(
    distribution: Distribution, shape: tuple[int, ...], correlation: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw (chain, draw, ...) whose normal scores are a stationary AR(1) process."""
    scores = normal_ar1(shape, correlation, rng)
    knots = np.linspace(-7, 7, 20_001)  # far cheaper than a quantile for every draw
    return np.interp(scores, knots, distribution.law.ppf(special.ndtr(knots)))


def reference_draws(folder: Path) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield the posterior, name and (chain, draw) of every scalar in a posteriordb folder."""
    for path in sorted(folder.glob("*.json.zip")):
        with zipfile.ZipFile(path) as archive:
            member = next(name for name in archive.namelist() if not name.startswith("__MACOSX"))
            chains = json.loads(archive.read(member))
        for name in chains[0]:
            yield path.name.partition(".")[0], name, np.array([chain[name] for chain in chains])
