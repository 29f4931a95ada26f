"""The compiled fit."""

import math

import numpy as np

from arviz_spin.core.jit import kernel, step


@step
def score_at(p):
    return 2.0 * math.asinh(math.log(p / (1 - p)) / 3.2)


@step
def quantile_at(v, grid, q, slope):
    h = grid[1] - grid[0]
    pos = min(max((v - grid[0]) / h, 0.0), len(grid) - 1.0)
    i = min(int(pos), len(grid) - 2)
    t = pos - i
    d = q[i + 1] - q[i]
    return q[i] + t * d + t * (1 - t) * ((1 - t) * (h * slope[i] - d) - t * (h * slope[i + 1] - d))


@kernel
def fit_rows(draws, prob, lower, upper, plan, starts, ends, share):
    n = draws.shape[1]
    K, J = plan.mean.shape
    G = len(plan.grid)
    lam, reach, loose, snap, soft = plan.tune[0], plan.tune[1], plan.tune[2], plan.tune[3], plan.tune[4]
    x = np.empty(J + 1); y = np.empty((2, J)); raw = np.empty(J); r = np.empty(J); yl = np.empty(J)
    alpha = np.empty((2, K, J)); w = np.empty((2, K)); pull = np.empty(J + 1); d = np.empty(J + 1)
    wig = np.empty(J); g = np.empty(G); q = np.empty(G); slope = np.empty(G); res = np.empty(J + 1); tr = np.empty(J + 1)
    S = starts.shape[1]
    width = np.empty(S); out = np.empty(2); fac = np.empty((2, K))
    for row in range(len(draws)):
        for j in range(J + 1):
            x[j] = draws[row, plan.ranks[j]]
        unit = x[J - J // 4] - x[J // 4]
        ends[row, 0], ends[row, 1], share[row] = x[0], x[J], 1.0
        if not unit > 0:
            continue
        for j in range(J):
            raw[j] = max((x[j + 1] - x[j]) / unit, 1e-300)
            yl[j] = math.log(raw[j]) - plan.offset[j]
        centre = 0.0
        for j in range(J):
            r[j] = max(yl[j], -6.0) + 0.55 / plan.counts[j]
        for j in range(J):
            p = 0.0
            for i in range(J):
                p += plan.pilot[j, i] * r[i]
            e = yl[j] - p
            if e < 1.0:
                t = math.exp(lam * e)
            else:
                t = math.exp(lam) * (1 + lam * (e - 1))
            y[0, j] = p + (t / plan.power_mean[j] - 1) / lam
            centre += y[0, j] * plan.counts[j] / (n - 1)
        for j in range(J):
            y[0, j] -= centre
            y[1, J - 1 - j] = y[0, j]
        out[0] = math.log(max((x[0] - lower[row]) / unit, 1e-300)) - centre
        out[1] = math.log(max((upper[row] - x[J]) / unit, 1e-300)) - centre
        best = -np.inf
        for k in range(K):
            for s in range(2):
                for j in range(J):
                    r[j] = y[s, j] - plan.mean[k, j]
                quad = 0.0
                for i in range(J):
                    a = 0.0
                    for j in range(J):
                        a += plan.precision[k, i, j] * r[j]
                    alpha[s, k, i] = a
                    quad += a * r[i]
                w[s, k] = plan.log_prior[k] - quad / 2
                best = max(best, w[s, k])
        total = 0.0
        for k in range(K):
            for s in range(2):
                if w[s, k] < best - 14:
                    w[s, k] = 0.0
                    continue
                f = math.exp(w[s, k] - best)
                for b in range(2):
                    o = out[b ^ s]
                    own = plan.bound_own[k, b]
                    if o < np.inf:
                        edge = 0 if b == 0 else J - 1
                        u = max(o - (y[s, edge] + plan.offset[edge]), -5.0)
                        o = u + y[s, edge] + plan.offset[edge]
                        like = (1 - own) * loose / (1 + math.exp(plan.tune[5]-u))
                        if own > 0:
                            e = o - plan.bound_mean[k, b]
                            for j in range(J):
                                e -= plan.bound_gain[k, b, j] * alpha[s, k, j]
                            e /= plan.bound_sd[k, b]
                            like += own * 0.38 / plan.bound_sd[k, b] / (1 + e * e / 5) ** 3
                        f *= like
                    else:
                        f *= 1 - own * plan.tune[6]
                w[s, k] = f
                total += f
        pull[:] = 0.0; wig[:] = 0.0; g[:] = 0.0
        rough = 0.0
        for k in range(K):
            for s in range(2):
                f = w[s, k] / total
                if f < 1e-9:
                    continue
                rough += f * plan.roughness[k]
                for j in range(J + 1):
                    res[j] = 0.0
                for j in range(J):
                    res[j + 1] += plan.rise[k, j] * alpha[s, k, j]
                    res[j] -= plan.fall[k, j] * alpha[s, k, j]
                for i in range(J + 1):
                    a = 0.0
                    for j in range(J + 1):
                        a += plan.drift[i, j] * res[j]
                    d[i] = a
                    if s == 0:
                        pull[i] += f * a
                    else:
                        pull[J - i] -= f * a
                for j in range(J):
                    a = y[s, j] - plan.mean[k, j] - plan.nugget[j] * alpha[s, k, j] - plan.rise[k, j] * d[j + 1] + plan.fall[k, j] * d[j]
                    wig[j if s == 0 else J - 1 - j] += f * a
                for i in range(G):
                    g[i if s == 0 else G - 1 - i] += f * plan.log_slope[k, i]
        for i in range(G):
            a = g[i] + centre
            for j in range(J):
                a += plan.to_grid[i, j] * wig[j]
            g[i] = a
            slope[i] = math.exp(a)
        h = plan.grid[1] - plan.grid[0]
        M = G // 2
        q[M] = 0.0
        for i in range(M, G - 1):
            q[i + 1] = q[i] + h * (slope[i] + slope[i + 1]) / 2 / (1 + (g[i + 1] - g[i]) ** 2 / 12)
        for i in range(M, 0, -1):
            q[i - 1] = q[i] - h * (slope[i] + slope[i - 1]) / 2 / (1 + (g[i - 1] - g[i]) ** 2 / 12)
        kb = 0
        for i in range(S):
            width[i] = quantile_at(starts[2, i], plan.grid, q, slope) - quantile_at(starts[1, i], plan.grid, q, slope)
            if width[i] < width[kb]:
                kb = i
        p0 = starts[0, kb]
        if 0 < kb < S - 1:
            a, b = width[kb - 1] - width[kb], width[kb + 1] - width[kb]
            t = 0.5 * (a - b) / (a + b + 1e-300)
            p0 += t * (starts[0, kb + 1] - starts[0, kb - 1]) / 2 + t * t * (starts[0, kb + 1] + starts[0, kb - 1] - 2 * p0) / 2
        if soft > 0:
            tot = 0.0; p0 = 0.0
            for i in range(S):
                f = math.exp(-(width[i] / width[kb] - 1) * n / soft) * (starts[0, min(i + 1, S - 1)] - starts[0, max(i - 1, 0)])
                tot += f; p0 += f * starts[0, i]
            p0 /= tot
        mid = (x[J // 2] + x[(J + 1) // 2]) / 2
        for j in range(J + 1):
            v = plan.scores[j] + pull[j]
            res[j] = (x[j] - mid) / unit - quantile_at(v, plan.grid, q, slope)
            sl = (quantile_at(plan.scores[j] + 0.05, plan.grid, q, slope) - quantile_at(plan.scores[j] - 0.05, plan.grid, q, slope))
            tr[j] = plan.trust[j] / sl**2
        lim = min(snap / n, (1 - prob) / 4)
        at_lo = p0 < lim and out[0] < y[0, 0] + plan.offset[0] + 4
        at_hi = 1 - prob - p0 < lim and out[1] < y[0, J - 1] + plan.offset[0] + 4
        if at_lo:
            p0 = 1e-15
        if at_hi:
            p0 = 1 - prob - 1e-15
        for b in range(2):
            v = max(min(score_at(p0 + b * prob), plan.grid[G - 1]), plan.grid[0])
            a = tot = 0.0
            for j in range(J + 1):
                f = tr[j] * math.exp(-0.5 * ((plan.scores[j] - v) / reach) ** 2)
                a += f * res[j]; tot += f
            e = mid + unit * (quantile_at(v, plan.grid, q, slope) + a / tot)
            ends[row, b] = min(max(e, lower[row]), upper[row])
        if at_lo:
            ends[row, 0] = lower[row]
        if at_hi:
            ends[row, 1] = upper[row]
        share[row] = min(max((rough - 0.05) / 0.9, 0.0), 1.0)
        if not ends[row, 0] <= ends[row, 1]:
            ends[row, 0], ends[row, 1], share[row] = x[0], x[J], 1.0
