"""Draws that gradients have corrected."""

from collections.abc import Iterator, Sequence

import numpy as np

from arviz_spin.core import ties
from arviz_spin.core.control_variates.basis import SteinBasis
from arviz_spin.core.control_variates.regression import (
    regression_weights,
    regressors,
    shrinkage_and_leverage,
)
from arviz_spin.core.draws import Draws, WeightedDraws, stacked
from arviz_spin.core.options import Options
from arviz_spin.core.rows import subset

# Told of fewer values than there are draws, the smooth fit follows less of the noise that is left.
_CORRECTED_SIZE = 0.625


class CorrectedDraws(WeightedDraws):
    """Rows with the weights that balance their controls."""

    def __init__(
        self, plain: Draws, controls: np.ndarray, trust: np.ndarray, leverage: np.ndarray
    ) -> None:
        traits, size = plain.traits.copy(), int(_CORRECTED_SIZE * plain.values.shape[1])
        traits["trust"] = trust
        self._plain, self._regressors = plain, regressors(controls, leverage)
        weights = regression_weights(
            self._regressors, trust, np.ones((1, leverage.shape[1]), bool)
        )[:, 0]
        super().__init__(plain.values, traits, weights, size, plain.kinds)

    @property
    def plain(self) -> Draws:
        """The same draws without their correction."""
        return self._plain

    def halves(self, columns: Sequence[np.ndarray], options: Options) -> Draws:
        """Stack the rows of several equally long halves, each balanced on its own."""
        traits, kinds = np.tile(self.traits, len(columns)), np.tile(self.kinds, len(columns))
        n_draws = self.values.shape[1]
        masks = np.array([np.bincount(each, minlength=n_draws) > 0 for each in columns])
        found = regression_weights(self._regressors, self.traits["trust"], masks)
        weights = np.concatenate([found[:, i].take(each, axis=1) for i, each in enumerate(columns)])
        size = self.even.shape[1] // 2
        return WeightedDraws(stacked(self.values, columns), traits, weights, size, kinds)


def corrected(
    draws: Draws, fields: Sequence[SteinBasis], options: Options
) -> Iterator[tuple[np.ndarray, Draws]]:
    """Split rows into those that each field can correct, and those that stay as they are."""
    spread = draws.even[:, -1] - draws.even[:, 0]
    can_gain = (draws.kinds == ties.CONTINUOUS) & ~draws.traits["circular"] & np.isfinite(spread)
    can_gain &= (spread > 0) & (draws.values.shape[1] == fields[0].n_draws)
    is_left = np.ones(len(spread), bool)

    def part(rows: np.ndarray) -> Draws:
        if len(rows) == len(spread):
            return draws
        return Draws(draws.values[rows], draws.traits[rows], options, True)

    for number in np.unique(draws.traits["field"][can_gain]):
        rows = np.flatnonzero(can_gain & (draws.traits["field"] == number))
        controls, normal = fields[number].control_variates(draws.values[rows])
        trust, leverage = shrinkage_and_leverage(controls, normal)
        if (trust > 0).any():
            kept = subset(trust > 0)
            rows = rows[kept]
            is_left[rows] = False
            yield rows, CorrectedDraws(part(rows), controls[kept], trust[kept], leverage[kept])
    if len(rows := np.flatnonzero(is_left)):
        yield rows, part(rows)
