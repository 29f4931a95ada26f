"""Draws that gradients have corrected."""

from collections.abc import Iterator, Sequence

import numpy as np

from arviz_spin.core import ties
from arviz_spin.core.draws import Draws, WeightedDraws, stacked
from arviz_spin.core.gradient.balance import balanced
from arviz_spin.core.gradient.field import Field
from arviz_spin.core.options import Options

# Told of fewer values than there are draws, the smooth fit follows less of the noise that is left.
_CORRECTED_SIZE = 0.625


class CorrectedDraws(WeightedDraws):
    """Rows with the weights that balance their controls."""

    def __init__(self, plain: Draws, controls: np.ndarray) -> None:
        size = int(_CORRECTED_SIZE * plain.values.shape[1])
        super().__init__(plain.values, plain.traits, balanced(controls), size, plain.kinds)
        self._plain, self._controls = plain, controls

    @property
    def plain(self) -> Draws:
        """The same draws without their correction."""
        return self._plain

    def halves(self, columns: Sequence[np.ndarray], options: Options) -> Draws:
        """Stack the rows of several equally long halves, each balanced on its own."""
        traits, kinds = np.tile(self.traits, len(columns)), np.tile(self.kinds, len(columns))
        weights = np.concatenate([balanced(self._controls.take(each, axis=2)) for each in columns])
        size = self.even.shape[1] // 2
        return WeightedDraws(stacked(self.values, columns), traits, weights, size, kinds)


def corrected(
    draws: Draws, fields: Sequence[Field], options: Options
) -> Iterator[tuple[np.ndarray, Draws]]:
    """Split rows into those that each field can correct, and those that stay as they are."""
    spread = draws.even[:, -1] - draws.even[:, 0]
    can_gain = (draws.kinds == ties.CONTINUOUS) & ~draws.traits["circular"] & np.isfinite(spread)
    can_gain &= (spread > 0) & (draws.values.shape[1] == fields[0].n_draws)
    numbers = np.where(can_gain, draws.traits["field"], -1)
    for number in np.unique(numbers):
        rows = np.flatnonzero(numbers == number)
        part = (
            draws
            if len(rows) == len(numbers)
            else Draws(draws.values[rows], draws.traits[rows], options, True)
        )
        yield (
            rows,
            part if number < 0 else CorrectedDraws(part, fields[number].controls(part.values)),
        )
