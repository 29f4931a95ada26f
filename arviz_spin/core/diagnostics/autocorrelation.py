"""The effective size of series of (row, half chain, draw), by Geyer's monotone sequence."""

import numpy as np
import scipy

from arviz_spin.core.jit import kernel

# An FFT costs about as much as this many lags summed directly. Most chains need under ten.
_DIRECT_LAGS = 64
# A series that is this correlated at the first lag would need more.
_SLOW = 0.9
# ArviZ takes a series of a smaller range for constant, whatever its scale.
_LEAST_RANGE = 1e-15
# A sum of correlations so near zero may be on either side of it.
_ROUNDING = 1e-11


def effective_size(series: np.ndarray, one_pass: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's effective size, and whether rounding decided where its sum stops."""
    n_rows, n_chains, n = series.shape
    size, means = n_chains * n, series.mean(axis=2)
    varies = ~(np.ptp(series, axis=(1, 2)) < _LEAST_RANGE)
    between = _variance(means, one_pass)
    n_lags = max((n - 1) // 2 * 2, 2)

    first = np.zeros((n_rows, min(n_lags, _DIRECT_LAGS)))
    is_slow = np.zeros(n_rows, bool)
    _first_lags(series, means, between, varies, np.empty((n_chains, n)), first, is_slow)
    times, is_close = _correlation_time(first)
    if is_slow.any():
        centred = series[is_slow] - means[is_slow, :, None]
        every = _all_lags(centred, between[is_slow])[:, :n_lags]
        times[is_slow], is_close[is_slow] = _correlation_time(every)
    # The floor keeps antithetic chains from having any effective size.
    sizes = size / np.maximum(times, 1 / np.log10(size))
    return np.where(varies, sizes, size), is_close & varies


def _variance(means: np.ndarray, one_pass: bool) -> np.ndarray:
    """Return the variance of the chains' means. In one pass, it loses digits far from zero."""
    if not one_pass:
        return means.var(axis=1, ddof=1)
    # Those digits depend on the order of the sum: ArviZ has all first halves first.
    means, n = np.hstack([means[:, ::2], means[:, 1::2]]), means.shape[1]
    mean, mean_square = (each.cumsum(axis=1)[:, -1] / n for each in (means, means * means))
    return (mean_square - mean * mean) * (n / (n - 1))


def _correlation_time(correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sum pairs of lags while they are positive, letting none exceed the one before it."""
    even = correlations[:, ::2]
    pairs = even + correlations[:, 1::2]
    goes_on = pairs > 0
    goes_on[:, -1] = False
    rows, stop = np.arange(len(pairs)), goes_on.argmin(axis=1)
    summed = np.arange(pairs.shape[1]) < stop[:, None]
    monotone = np.minimum.accumulate(pairs, axis=1)
    # The even lag of the pair that ends the sum counts once, which steadies antithetic chains.
    last_even, last_pair = even[rows, stop], pairs[rows, stop]
    rest = np.where((last_even > 0) | (last_pair >= 0), last_even, 0)
    times = 2 * monotone.sum(axis=1, where=summed) - 1 + rest
    nearest = np.minimum(abs(last_pair), pairs.min(axis=1, where=summed, initial=1))
    return np.where(np.isnan(last_pair), np.nan, times), nearest < _ROUNDING


def _all_lags(centred: np.ndarray, between: np.ndarray) -> np.ndarray:
    """Return (row, lag) correlations. The chains' spectra add up, so one inverse serves all."""
    _, n_chains, n = centred.shape
    length = scipy.fft.next_fast_len(2 * n, real=True)
    parts = scipy.fft.rfft(centred, length).view(float)
    squares = np.einsum("ijk,ijk->ik", parts, parts)
    covariances = scipy.fft.irfft(squares[:, ::2] + squares[:, 1::2], length)[:, :n]
    covariances /= n_chains * n
    variance = covariances[:, :1]
    correlations = 1 - (variance * n / (n - 1) - covariances) / (variance + between[:, None])
    correlations[:, 0] = 1
    return correlations


@kernel
def _first_lags(
    series: np.ndarray,
    means: np.ndarray,
    between: np.ndarray,
    varies: np.ndarray,
    centred: np.ndarray,
    correlations: np.ndarray,
    is_slow: np.ndarray,
) -> None:
    """Write correlations up to the first pair that is not positive, or mark the row as slow."""
    n_chains, n = centred.shape
    for row in range(len(series)):
        if not varies[row]:
            continue
        for chain in range(n_chains):
            mean = means[row, chain]
            for i in range(n):
                centred[chain, i] = series[row, chain, i] - mean
        variance, found = 0.0, correlations[row]
        is_slow[row] = True
        for lag in range(len(found)):
            total = 0.0
            for chain in range(n_chains):
                early, late = centred[chain], centred[chain, lag:]
                for i in range(len(late)):
                    total += early[i] * late[i]
            covariance = total / (n_chains * n)
            if lag == 0:
                variance, found[0] = covariance, 1.0
                continue
            found[lag] = 1 - (variance * n / (n - 1) - covariance) / (variance + between[row])
            if lag % 2 and not found[lag - 1] + found[lag] > 0:
                is_slow[row] = False
                break
            if found[1] > _SLOW:
                break
