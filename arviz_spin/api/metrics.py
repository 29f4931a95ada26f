"""The columns of the summary table, apart from the diagnostics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from arviz_spin.adapters.labelling import Pooled
from arviz_spin.core import centres
from arviz_spin.core.diagnostics import mcse
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.regions.valleys import spans_gap
from arviz_spin.core.statistic import intervals
from arviz_spin.errors import check_names

_POINTS = ("median", "mode")


@dataclass(frozen=True)
class Metrics:
    """Which columns were asked for. Called on draws, it computes them."""

    probs: tuple[float, ...]
    options: Options
    with_errors: bool
    points: tuple[str, ...]
    ranges: Mapping[str, np.ndarray]  # for each column of probabilities: (side, variable)

    @property
    def names(self) -> list[str]:
        """The columns' names, in their order."""
        percents = [f"{(100 * Decimal(repr(prob))).normalize():f}" for prob in self.probs]
        ends = _sides([self.options.method + percent for percent in percents])
        errors = _sides([f"mcse{each}" for each in percents] if len(percents) > 1 else ["mcse"])
        return ["mean", *self.points, "sd", *ends, *self.ranges, *errors * self.with_errors]

    def __call__(self, draws: Draws) -> np.ndarray:
        """Return for each row whether an interval spans a gap, and then the columns."""
        if self.with_errors:
            ends, *errors = mcse.ends_and_errors(self.probs, self.options, draws)
        else:
            ends, errors = intervals(draws, self.probs, self.options), []
        gaps = [spans_gap(draws.plain.even, draws.traits, each) for each in ends.swapaxes(0, 1)]
        mean, sd = draws.plain.moments().T
        points = [
            centres.medians(draws) if name == "median" else centres.modes(draws, self.options)
            for name in self.points
        ]
        variables = draws.traits["variable"]
        shares = [centres.share_within(draws, *each[:, variables]) for each in self.ranges.values()]
        parts = [np.any(gaps, axis=0), mean, *points, sd, ends, *shares, *errors]
        return np.hstack([part.reshape(len(part), -1) for part in parts])


def points_asked(point_estimate: Any) -> tuple[str, ...]:
    """Return the point estimates beside the mean, from a name or several."""
    asked = np.ravel(point_estimate).tolist()
    check_names("point_estimate", asked, ("mean", *_POINTS, None))
    return tuple(name for name in _POINTS if name in asked)


def ranges_asked(ref_val: Any, rope: Any, pooled: Pooled) -> dict[str, np.ndarray]:
    """Return the closed ranges whose probabilities are wanted."""
    ranges = {}
    if ref_val is not None:
        above = np.nextafter(_by_variable("ref_val", ref_val, pooled, ()), np.inf)
        ranges["p_above"] = np.array([above, np.full(len(above), np.inf)])
    if rope is not None:
        ranges["p_rope"] = _by_variable("rope", rope, pooled, (2,)).T
    return ranges


def _sides(stems: Sequence[str]) -> list[str]:
    return [f"{stem}_{side}" for stem in stems for side in ("lb", "ub")]


def _by_variable(keyword: str, given: Any, pooled: Pooled, shape: tuple[int, ...]) -> np.ndarray:
    """Return the number or pair of each variable, or NaN if a dict leaves it out."""
    selected = [source.name for source in pooled.sources]
    named = given if isinstance(given, Mapping) else dict.fromkeys(selected, given)
    check_names(f"variable in `{keyword}`", named, dict.fromkeys([*selected, *pooled.names]))
    found = np.full((len(selected), *shape), np.nan)
    for number, source in enumerate(pooled.sources):
        if (own := named.get(source.name)) is None:
            continue
        values = np.asarray(_opened(own) if shape else own)
        if values.dtype.kind not in "biuf" or values.shape != shape or np.isnan(values).any():
            form = "a pair (lower, upper)" if shape else "a number"
            raise ValueError(
                f"`{keyword}` must be {form}, or a dict of them by variable, not {own!r}."
            )
        if shape and values[0] > values[1] and not source.traits["circular"].all():
            raise ValueError(f"`{keyword}` is in the wrong order: {own!r}. Pass (lower, upper).")
        # Draws of single precision that equal 0.1 are not above it.
        stored = source.variable.dtype
        with np.errstate(over="ignore"):
            found[number] = values.astype(stored) if stored.kind == "f" else values
    return found


def _opened(pair: Any) -> Any:
    """Let None stand for an open end, as in `bounds`."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return pair
    return [side * np.inf if end is None else end for end, side in zip(pair, (-1, 1), strict=True)]
