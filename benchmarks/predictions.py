"""Accuracy, Monte Carlo error, speed and memory of predictions from the likelihood.

python -m benchmarks.predictions exact [--runs N] [NAME ...]
python -m benchmarks.predictions gallery --gallery FILE [--runs N] [--stored FOLDER] [NAME ...]
python -m benchmarks.predictions families [NAME ...]
python -m benchmarks.predictions speed [NAME ...]

A gallery is a Python file whose dict MODELS holds functions that build PyMC or Bambi models.
`--stored` keeps the long runs of NUTS, which are cut into runs of 4 x 1000 draws.
"""

import argparse
import logging
import runpy
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import optimize, stats

import arviz_spin
from benchmarks.gradient.runs import sample

PROB, CHAINS, DRAWS, MOST_POINTS = 0.94, 4, 1000, 12
SIZE = CHAINS, DRAWS
GRADIENTS = ["unconstrained_draw", "gradient"]


def shortest(quantile: Callable) -> np.ndarray:
    def width(start: float) -> float:
        return quantile(start + PROB) - quantile(start)

    start = optimize.minimize_scalar(width, bounds=(0, 1 - PROB), options={"xatol": 1e-10}).x
    start = 0 if width(0) <= width(start) else start
    return np.array([quantile(start), quantile(start + PROB)])


class Case(NamedTuple):
    """A model with its true intervals, and a function that makes exact, independent draws."""

    model: Any
    truths: list
    draw: Callable[[np.random.Generator], dict]


def as_groups(posterior: dict, position: Any, score: Any, y: np.ndarray) -> dict:
    def labelled(arrays: dict) -> xr.Dataset:
        dims = {name: ("chain", "draw", f"{name}_dim_0") for name in arrays}
        variables = {name: (dims[name][: each.ndim], each) for name, each in arrays.items()}
        return xr.Dataset(variables, {"chain": range(CHAINS), "draw": range(DRAWS)})

    pair = dict(zip(GRADIENTS, map(np.atleast_3d, (position, score)), strict=True))
    groups = {"posterior": posterior, "sample_stats": pair, "posterior_predictive": {"y": y}}
    return {group: labelled(arrays) for group, arrays in groups.items()}


def regression(n: int, n_slopes: int, is_log: bool = False) -> Case:
    """With flat priors on the slopes and on log(sd), a prediction is Student's t."""
    rng, link = np.random.default_rng(1), np.exp if is_log else np.asarray
    x = np.column_stack([np.ones(n), rng.normal(size=(n, n_slopes))])
    y = x @ rng.normal(0, 0.5, n_slopes + 1) + rng.normal(0, 0.6, n)
    with pm.Model() as model:
        mean, sd = pt.dot(x, pm.Flat("beta", shape=n_slopes + 1)), pt.exp(pm.Flat("log_sd"))
        (pm.LogNormal if is_log else pm.Normal)("y", mean, sd, observed=link(y))
    inverse, df = np.linalg.pinv(x), n - n_slopes - 1
    fitted = x @ inverse @ y
    squares = ((y - fitted) ** 2).sum()
    scales = np.sqrt(squares / df * (1 + (x @ inverse).diagonal()))
    students = [stats.t(df, *pair) for pair in zip(fitted, scales, strict=True)]

    def draw(rng: np.random.Generator) -> dict:
        sd = np.sqrt(squares / rng.chisquare(df, (*SIZE, 1)))
        beta = rng.normal(y, sd) @ inverse.T
        errors = (y - beta @ x.T) / sd
        score = np.dstack([errors @ x / sd, (errors**2 - 1).sum(axis=2)])
        posterior = {"beta": beta, "log_sd": np.log(sd[..., 0])}
        predicted = link(rng.normal(beta @ x.T, sd))
        return as_groups(posterior, np.dstack([beta, np.log(sd)]), score, predicted)

    return Case(model, [shortest(lambda p, t=t: link(t.ppf(p))) for t in students], draw)


def waits() -> Case:
    """With gamma priors on the rates, a prediction is Lomax."""
    group = np.arange(45) % 3
    y = np.random.default_rng(2).exponential(1 + group)
    with pm.Model() as model:
        pm.Exponential("y", pm.Gamma("rate", 2, 1, shape=3)[group], observed=y)
    shape, totals = 2 + 15, 1 + np.bincount(group, y)

    def draw(rng: np.random.Generator) -> dict:
        rate = rng.gamma(shape, 1 / totals, (*SIZE, 3))
        predicted = rng.exponential(1 / rate[..., group])
        return as_groups({"rate": rate}, np.log(rate), shape - totals * rate, predicted)

    return Case(model, [shortest(stats.lomax(shape, scale=totals[g]).ppf) for g in group], draw)


def counts() -> Case:
    """With a gamma prior on the rate, a prediction is negative binomial."""
    exposure = np.geomspace(0.2, 150, 24)
    y = np.random.default_rng(3).poisson(2 * exposure)
    with pm.Model() as model:
        pm.Poisson("y", pm.Gamma("rate", 2, 1) * exposure, observed=y)
    truths, shape, total = [], 2 + y.sum(), 1 + exposure.sum()
    for each in exposure:
        below = stats.nbinom(shape, total / (total + each)).cdf(np.arange(-1, 500))
        held = below[None, 1:] - below[:-1, None]
        lower, upper = np.nonzero(held >= PROB)
        best = np.lexsort((-held[lower, upper], upper - lower))[0]
        truths.append([lower[best], upper[best]])

    def draw(rng: np.random.Generator) -> dict:
        rate = rng.gamma(shape, 1 / total, SIZE)
        predicted = rng.poisson(rate[..., None] * exposure)
        return as_groups({"rate": rate}, np.log(rate), shape - total * rate, predicted)

    return Case(model, truths, draw)


def shares(share: Any) -> Case:
    """Each point has a mean of its own, which carries this share of its variance."""
    slope, sd = np.sqrt(share), np.sqrt(1 - np.array(share))
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("z", shape=len(share)) * slope, sd)

    def draw(rng: np.random.Generator) -> dict:
        z = rng.normal(size=(*SIZE, len(share)))
        return as_groups({"z": z}, z, -z, rng.normal(z * slope, sd))

    return Case(model, [shortest(stats.norm.ppf)] * len(share), draw)


EXACT = {
    "normal": partial(regression, 46, 1),
    "400 points": partial(regression, 400, 1),
    "lognormal": partial(regression, 46, 1, is_log=True),
    "waits": waits,
    "12 slopes": partial(regression, 60, 12),
    "half": partial(shares, [0.5] * 8),
    "shares": partial(shares, [0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99]),
    "counts": counts,
}


def runs(name: str, model: Any, n_runs: int, folder: Path | None) -> Iterator[dict]:
    """Yield the groups of short runs, each with gradients and its own predictive draws."""
    is_bambi, path = not isinstance(model, pm.Model), folder and folder / f"{name}.nc"
    if is_bambi:
        model.build()
    if path and path.exists():
        long = xr.load_dataset(path)
    else:
        fit = model.fit(n_runs * DRAWS, chains=4) if is_bambi else sample(model, n_runs * DRAWS)
        fit = arviz_spin.add_gradients(fit, model)
        parts = {key: fit["sample_stats"][key] for key in GRADIENTS}
        long = xr.Dataset({**fit["posterior"].data_vars, **parts})
        if path:
            long.to_netcdf(path)
    long = long.isel(draw=slice(n_runs * DRAWS))
    posterior = long.drop_vars(GRADIENTS)
    if is_bambi:
        fit = xr.DataTree.from_dict({"posterior": posterior})
        model.predict(fit, kind="response", random_seed=1)
        posterior = fit["posterior"].to_dataset()
    else:
        fit = pm.sample_posterior_predictive(posterior, model, random_seed=1, progressbar=False)
    (predicted,) = fit["posterior_predictive"].data_vars.values()
    groups = {
        "posterior": posterior,
        "sample_stats": long[GRADIENTS],
        "posterior_predictive": predicted.to_dataset(),
    }
    for first in range(0, n_runs * DRAWS, DRAWS):
        yield {key: each.isel(draw=slice(first, first + DRAWS)) for key, each in groups.items()}


def estimates(groups: dict, model: Any, points: np.ndarray) -> dict[str, np.ndarray]:
    (y,) = groups["posterior_predictive"].data_vars.values()
    y = y.assign_coords({y.dims[-1]: y[y.dims[-1]]}).isel({y.dims[-1]: points})
    results = {
        method: arviz_spin.hdi(y, PROB, method=method, model=model).values
        for method in ("empirical", "smooth")
    }
    # Gradients that are not finite are rejected, and the model is not asked for others.
    useless = groups | {"sample_stats": groups["sample_stats"] * np.nan}
    for key, fit in ("plain", useless), ("corrected", groups):
        table = arviz_spin.summary(y, prob=PROB, method="auto", model=model, fit=fit)
        results[key] = table[["hdi94_lb", "hdi94_ub"]].values
        results[f"{key} mcse"] = table[["mcse_lb", "mcse_ub"]].values
        results[f"{key} used"] = table.attrs["method_used"][y.name]
    return results


def report(name: str, model: Any, truths: list | None, fits: Iterable[dict]) -> list[float]:
    """Print one model's row, and return its efficiencies without and with gradients."""
    results = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", arviz_spin.SpinWarning)
        for groups in fits:
            (y,) = groups["posterior_predictive"].data_vars.values()
            points = np.unique(np.linspace(0, y.shape[-1] - 1, MOST_POINTS).astype(int))
            results.append(estimates(groups, model, points))
    alarms = sum("do not follow" in str(warning.message) for warning in caught)
    ends = {key: np.array([result[key] for result in results]) for key in results[0]}
    # Without a truth, each run is scored against the mean of the others' corrected ends.
    others = (ends["corrected"].sum(axis=0) - ends["corrected"]) / (len(results) - 1)
    truth = others if truths is None else np.array(truths)[points]
    methods = ("empirical", "smooth", "plain", "corrected")
    used = {key: sorted(set(ends[f"{key} used"].tolist())) for key in methods[2:]}
    row = f"{name:18} alarms {alarms}/{2 * len(results)}"
    if y.dtype.kind == "i":
        truth = np.median(ends["corrected"], axis=0) if truths is None else truth
        hits = (f"{key} {(ends[key] == truth).all(axis=2).mean():.1%}" for key in methods)
        print(row, "exact:", *hits, used, flush=True)
        return []
    squares = {key: ((ends[key] - truth) ** 2).mean(axis=0) for key in methods}
    gains = {key: squares["empirical"].sum(axis=1) / squares[key].sum(axis=1) for key in methods}
    row += f" smooth {stats.gmean(gains['smooth']):.1f}"
    for key in methods[2:]:
        is_free = np.ptp(ends[key], axis=0) > 0  # of a bound
        errors = (ends[f"{key} mcse"] ** 2).mean(axis=0)[is_free] / squares[key][is_free]
        row += (
            f" | {key} {stats.gmean(gains[key]):.0f}, least over smooth "
            f"{(gains[key] / gains['smooth']).min():.2f}, mcse {stats.gmean(errors) ** 0.5:.2f}"
        )
    print(row, used, flush=True)
    if name == "shares":
        print(*(f"  {key}: {gains[key].round(1)}" for key in methods[1:]), sep="\n")
        return []
    return [stats.gmean(gains[key]) for key in methods[2:]]


FAMILIES: dict[str, Callable] = {
    "Normal": lambda m, s, **k: pm.Normal("y", m, s, **k),
    "Gamma": lambda m, s, **k: pm.Gamma("y", 2 * s, pt.exp(-m), **k),
    "StudentT": lambda m, s, **k: pm.StudentT("y", nu=4 * s, mu=m, sigma=s, **k),
    "NegativeBinomial": lambda m, s, **k: pm.NegativeBinomial("y", pt.exp(m + 1), 2 * s, **k),
    "Bernoulli": lambda m, s, **k: pm.Bernoulli("y", logit_p=3 * m, **k),
    "OrderedLogistic": lambda m, s, **k: pm.OrderedLogistic(
        "y", m, pt.stack([-s, s, 2 * s]), compute_p=False, **k
    ),
    "ZeroInflatedPoisson": lambda m, s, **k: pm.ZeroInflatedPoisson("y", 0.7, pt.exp(m + 1), **k),
    "HurdleGamma": lambda m, s, **k: pm.HurdleGamma("y", pt.sigmoid(m), 2 * s, 1, **k),
    "NormalMixture": lambda m, s, **k: pm.NormalMixture(
        "y", w=[0.3, 0.7], mu=pt.stack([m - 6, m], -1), sigma=s, **k
    ),
    "Censored": lambda m, s, **k: pm.Censored("y", pm.Normal.dist(m, s), 0, 3, **k),
    "Truncated": lambda m, s, **k: pm.Truncated("y", pm.Logistic.dist(m, s), lower=0, **k),
    "AsymmetricLaplace": lambda m, s, **k: pm.AsymmetricLaplace("y", mu=m, b=s, q=0.8, **k),
    "SkewNormal": lambda m, s, **k: pm.SkewNormal("y", mu=m, sigma=s, alpha=4, **k),
    "Cauchy": lambda m, s, **k: pm.Cauchy("y", m, s, **k),
    "Beta": lambda m, s, **k: pm.Beta("y", pt.exp(m - 1), s, **k),
}


def line(family: str, n_points: int) -> tuple[Callable, Callable]:
    """Return functions that simulate a family along a line, and that take the intervals."""
    rng, shape = np.random.default_rng(0), (CHAINS, DRAWS)
    draws = {"a": rng.normal(1, 0.1, shape), "b": rng.normal(1, 0.1, shape)}
    draws["s"] = rng.lognormal(0, 0.1, shape)
    labels = {"chain": range(CHAINS), "draw": range(DRAWS)}
    posterior = xr.Dataset({key: (tuple(labels), each) for key, each in draws.items()}, labels)
    position = np.dstack([draws["a"], draws["b"], np.log(draws["s"])])
    gradients = position, ([1, 1, 0] - position) / 0.01
    with pm.Model() as model:
        mean = pm.Normal("a") + pm.Normal("b") * pm.Data("x", np.linspace(-1, 1, n_points))
        FAMILIES[family](mean, pm.HalfNormal("s"), observed=np.ones(n_points))

    def simulate() -> xr.DataArray:
        fit = pm.sample_posterior_predictive(posterior, model, random_seed=1, progressbar=False)
        return fit["posterior_predictive"]["y"]

    options = {"model": model, "fit": posterior, "gradients": gradients, "workers": 1}
    return simulate, partial(arviz_spin.hdi, prob=PROB, method="likelihood", **options)


def families(names: list[str]) -> None:
    """Print how many of its own draws each family's intervals hold."""
    for family in names or FAMILIES:
        simulate, intervals = line(family, 30)
        y = simulate()
        ends = intervals(y)
        held = float(((ends[:, 0] <= y) & (y <= ends[:, 1])).mean())
        print(f"{family:20} {ends.attrs['method_used']:22} holds {held:.4f}", flush=True)


def seconds(function: Callable) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def speed(names: list[str]) -> None:
    for family in names or list(FAMILIES)[:4]:
        for n_points in (300, 3000) if family == "Normal" else (300,):
            simulate, intervals = line(family, n_points)
            y = simulate()
            first = seconds(partial(intervals, y))
            ours, theirs = seconds(partial(intervals, y)), min(seconds(simulate) for _ in range(2))
            row = f"{family:18} {n_points:5} points: first {first:.1f} s, then {ours:.1f} s"
            row += f", {ours / theirs:.1f} times the simulation's {theirs:.1f} s"
            if family == "Normal":
                tracemalloc.start()
                intervals(y)
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                row += f"; {peak / 1e6:.0f} MB beside {y.nbytes / 1e6:.0f} MB of draws"
            print(row, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["exact", "gallery", "families", "speed"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--gallery", type=Path)
    parser.add_argument("--stored", type=Path)
    parser.add_argument("--runs", type=int, default=12)
    args = parser.parse_intermixed_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    if args.part in ("families", "speed"):
        return (families if args.part == "families" else speed)(args.names)
    gains = []
    if args.part == "exact":
        for name in args.names or EXACT:
            model, truths, draw = EXACT[name]()
            fits = (draw(np.random.default_rng(seed)) for seed in range(args.runs))
            gains.append(report(name, model, truths, fits))
    else:
        builders = runpy.run_path(str(args.gallery))["MODELS"]
        for name in args.names or builders:
            model = builders[name]()
            gains.append(report(name, model, None, runs(name, model, args.runs, args.stored)))
    if gains := [each for each in gains if each]:
        print("geometric means: plain {:.0f}, corrected {:.0f}".format(*stats.gmean(gains)))


if __name__ == "__main__":
    main()
