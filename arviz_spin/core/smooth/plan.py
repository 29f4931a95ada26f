"""Everything about the fit that depends only on the number of draws."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from arviz_spin.core.smooth.shapes import SCORES, logit_of, logits_per_score, score_of, shapes

P = dict(gaps=28, warp=2.0, nug=0.5, spread=0.5, a0=0.015, l0=1.5, a1=0.12, l1=1.5, w1=0.3, a2=0.4, l2=1.2, w2=0.1,
         a3=0.5, l3=0.4, w3=0.02, a4=1.0, l4=0.1, w4=0.005, tilt=0.3, pilot=0.7, beyond=0.4, bvar=0.02, own=0.7, sp3=0.5, kern=0, grow=0.0,
         power=0.5, reach=0.3, loose=0.15, snap=0.5, soft=0.0, k5=0.0, k6=0.0,k7=0.0)
N_GRID = 97


class Plan(NamedTuple):
    """Arrays for the kernel."""

    ranks: np.ndarray
    scores: np.ndarray
    offset: np.ndarray
    counts: np.ndarray
    power_mean: np.ndarray
    pilot: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    log_prior: np.ndarray
    roughness: np.ndarray
    rise: np.ndarray
    fall: np.ndarray
    drift: np.ndarray
    nugget: np.ndarray
    grid: np.ndarray
    log_slope: np.ndarray
    to_grid: np.ndarray
    bound_mean: np.ndarray
    bound_gain: np.ndarray
    bound_sd: np.ndarray
    bound_own: np.ndarray
    trust: np.ndarray
    tune: np.ndarray


def _at(table, scores):
    position = (scores - SCORES[0]) / (SCORES[1] - SCORES[0])
    i = position.astype(int)
    return table[:, i] + (position - i) * (table[:, i + 1] - table[:, i])


def _log_integral(table, starts, stops, n_nodes=4):
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    half = (stops - starts) / 2
    return np.log(np.exp(_at(table, (starts + half)[:, None] + half[:, None] * nodes)) @ weights * half)


def _wiggle(a, b, length):
    d = abs(a[:, None] - b) / length
    if P["kern"] == 0:
        return (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d)
    if P["kern"] == 1:
        return np.exp(-d * d / 2)
    return (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d)


@lru_cache(16)
def plan(n: int) -> Plan:
    """Build the plan for n draws."""
    library = shapes()
    top = score_of(special.digamma(n) - special.digamma(1))
    even = P["warp"] * np.sinh(np.linspace(-1, 0, int(P["gaps"]) // 2 + 1) * np.arcsinh(top / P["warp"]))
    low = np.clip(np.rint(special.expit(logit_of(even)) * n - 0.5), 0, (n - 1) // 2).astype(np.int64)
    low = np.unique(low[:-1])
    ranks = np.unique(np.concatenate([low, [n // 2] * (n % 2), n - 1 - low])).astype(np.int64)
    below, above = ranks + 1.0, n - ranks + 0.0
    scores = score_of(special.digamma(below) - special.digamma(above))
    counts = np.diff(below)
    mid = (scores[1:] + scores[:-1]) / 2
    J = len(mid)
    per = logits_per_score(scores)
    tb, ta = special.polygamma(1, below), special.polygamma(1, above)
    drift = (np.minimum.outer(tb, tb) + np.minimum.outer(ta, ta)) / np.outer(per, per)
    nugget = P["nug"] * (special.polygamma(1, counts) - 1 / counts) + 1e-6
    offset = np.log(np.diff(scores))
    lam = P["power"]
    power_mean = np.exp(special.gammaln(counts + lam) - special.gammaln(counts) - lam * np.log(counts))

    T = len(library.weight)
    fam = library.family
    pick = lambda name, i: np.flatnonzero(fam == name)[i]
    few = [pick("normal", 0), pick("Student", 1), pick("lognormal", 3), pick("exponential", 0), pick("half-Student", 1), pick("even beta", 1)]
    some = few + [pick("Student", 3), pick("gamma", 1), pick("gamma", 3), pick("lognormal", 2), pick("cut normal", 1), pick("cut normal", 2), pick("beta(1, b)", 1), pick("pole", 1), pick("even beta", 2), pick("Pearson IV", 1)]
    sets = [np.arange(T), np.array(some), np.array(few), np.array(few[:1] + few[3:4]), np.array(few[:1])]
    shape = np.concatenate(sets)
    level = np.repeat(np.arange(5), [len(s) for s in sets])
    weight = np.concatenate([library.weight[s] / library.weight[s].sum() * P.get(f"w{l}", 1) for l, s in enumerate(sets)])
    table = library.log_slope[shape]
    log_gap = _log_integral(table, scores[:-1], scores[1:])
    at_knots = _at(table, scores)
    rise, fall = np.exp(at_knots[:, 1:] - log_gap), np.exp(at_knots[:, :-1] - log_gap)
    own = np.stack([library.n_bounds[shape] > 0, library.n_bounds[shape] > 1])
    edge = np.full(1, 5.99)
    outer = lambda t: np.hstack([_log_integral(t, -edge, scores[:1], 12), _log_integral(t, scores[-1:], edge, 12)])
    log_outer = outer(table)
    # readings: inner gaps, then the two outer
    A = np.zeros((len(shape), J + 2, J + 1))
    j = np.arange(J)
    A[:, j, j + 1], A[:, j, j] = rise, -fall
    A[:, J, 0] = np.exp(at_knots[:, 0] - log_outer[:, 0])
    A[:, J + 1, J] = -np.exp(at_knots[:, -1] - log_outer[:, 1])
    where = np.concatenate([mid, [scores[0] - 0.5, scores[-1] + 0.5]])
    env = np.sqrt(1 + P["grow"] * where**2)
    levels = np.array([P[f"a{l}"] ** 2 * (_wiggle(where, where, P[f"l{l}"]) * (np.outer(env, env) if l < 3 else 1) + P["tilt"] * np.outer(where, where)) for l in range(5)])
    nudged = table + 0.01 * library.spread[shape]
    spread = P["spread"] * 100 * np.hstack([_log_integral(nudged, scores[:-1], scores[1:]) - log_gap, outer(nudged) - log_outer])
    cov = A @ drift @ A.transpose(0, 2, 1) + levels[level] + spread[:, :, None] * spread[:, None, :] + 100.0 + np.diag(np.r_[nugget, P["bvar"], P["bvar"]])
    inner = cov[:, :J, :J]
    precision = np.linalg.inv(inner)
    log_prior = np.log(weight) - np.log(np.einsum("kii->ki", np.linalg.cholesky(inner))).sum(1)
    bound_gain = cov[:, J:, :J]
    bound_sd = np.sqrt(np.einsum("kii->ki", cov[:, J:, J:] - bound_gain @ precision @ bound_gain.transpose(0, 2, 1)))
    mean = log_gap - offset
    centre = mean @ counts / counts.sum()
    grid = np.linspace(-1, 1, N_GRID) * (top + P["beyond"])
    to_grid = np.linalg.solve(_wiggle(mid, mid, 1.5) + 1 + 1e-7 * np.eye(J), _wiggle(mid, grid, 1.5) + 1)
    near = np.exp(-0.5 * ((mid[:, None] - mid) / P["pilot"]) ** 2) * counts
    prior = _wiggle(mid, mid, P["pilot"] * 2) + np.outer(mid, mid) + 100
    pilot = np.linalg.solve(prior + np.diag(special.polygamma(1, counts)), prior).T
    c = np.ascontiguousarray
    return Plan(
        ranks, scores, offset, counts, power_mean, c(pilot), c(mean - centre[:, None]), c(precision), log_prior,
        np.array([0, 0, 0, P["sp3"], 1.0])[level], c(rise), c(fall), drift, nugget, grid,
        c(_at(table, grid) - centre[:, None]), c(to_grid.T), c(log_outer - centre[:, None]), c(bound_gain), c(bound_sd), c(own.T * P["own"]),
        1 / np.diag(drift), np.array([P[k] for k in ("power", "reach", "loose", "snap", "soft", "k5", "k6", "k7")], float),
    )
