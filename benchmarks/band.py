"""How ragged a band around a straight-line fit is, as a share of ``az.hdi``'s."""

import numpy as np

import arviz_spin
from benchmarks import peers

PROB, DRAWS, SEEDS = 0.94, 4000, 20


def raggedness(ends: np.ndarray) -> float:
    return float(np.sqrt((np.diff(ends, 2, axis=0) ** 2).mean()))


def share(method: str, n_points: int, noise: float, rng: np.random.Generator) -> float:
    x = np.linspace(-2, 2, n_points)[:, None]
    curves = rng.normal(1, 0.2, DRAWS) + rng.normal(2, 0.15, DRAWS) * x
    curves += rng.normal(0, noise, curves.shape)
    ours = arviz_spin.hdi(curves, PROB, method=method, axis=1)
    return raggedness(ours) / raggedness(peers.arviz_hdi(curves, PROB))


def main() -> None:
    for n_points, noise in (100, 0), (50, 0), (20, 0), (100, 1):
        for method in "spin", "smooth":
            rngs = map(np.random.default_rng, range(SEEDS))
            median = np.median([share(method, n_points, noise, rng) for rng in rngs])
            print(f"{n_points} points, noise {noise}, {method}: {median:.2f}")


if __name__ == "__main__":
    main()
