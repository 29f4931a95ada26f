"""The share of fresh curves that simultaneous bands hold, at 4000 draws."""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import arviz_spin

X = np.linspace(-2, 2, 60)


def wiggly(length: float) -> np.ndarray:
    """Return a matrix that turns standard normals into a Gaussian process over X."""
    variances, vectors = np.linalg.eigh(np.exp(-(((X - X[:, None]) / length) ** 2) / 2))
    return (vectors * np.sqrt(variances.clip(0))).T[variances > 1e-4]


# Each family is a matrix for standard normals, and a function of the result.
CURVES: dict[str, tuple[np.ndarray, Callable]] = {
    "line": (np.array([np.ones_like(X), X]), np.positive),
    "exponential of a line": (np.array([np.ones_like(X), X]), np.exp),
    "wiggly": (wiggly(0.5), np.positive),
    "very wiggly": (wiggly(0.15), np.positive),
    "wiggly and skewed": (wiggly(0.5) / 2, np.exp),
    "20 independent points": (np.eye(20), np.positive),
    "60 independent points": (np.eye(60), np.positive),
}


def held(
    family: str, function: Callable, method: str, probs: list[float], rng: np.random.Generator
) -> np.ndarray:
    """Return the share of 10,000 fresh curves inside one band of each probability."""
    matrix, link = CURVES[family]
    z = rng.normal(size=(14_000, len(matrix)))
    curves, gradients = link(z @ matrix), (z[:4000], -z[:4000]) if method == "gradient" else None
    options = {"method": method, "axis": 0, "gradients": gradients, "simultaneous": True}
    ends, fresh = function(curves[:4000], probs, **options), curves[4000:, :, None]
    return ((ends[..., 0] <= fresh) & (fresh <= ends[..., 1])).all(axis=1).mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10)
    replications, probs, rows = parser.parse_args().replications, [0.8, 0.95], {}
    rng = np.random.default_rng(0)
    for family in CURVES:
        for function in arviz_spin.hdi, arviz_spin.eti:
            row = rows[family, function.__name__] = {}
            n_warnings = 0
            for method in "empirical", "spin", "smooth", "gradient":
                with warnings.catch_warnings(record=True, action="always") as caught:
                    shares = [
                        held(family, function, method, probs, rng) for _ in range(replications)
                    ]
                row |= {
                    (method, p): share
                    for p, share in zip(probs, np.mean(shares, axis=0), strict=True)
                }
                n_warnings += len(caught)
            row["warned", ""] = n_warnings / (4 * replications)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
