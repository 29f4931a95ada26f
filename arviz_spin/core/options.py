"""The estimator's options, checked once and then passed around whole."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from arviz_spin.errors import unknown

METHODS = ("spin", "smooth", "gradient", "empirical", "auto", "likelihood")
LIKELIHOOD_METHODS = ("likelihood", "auto")
SOLVERS = ("exact", "osqp")

# The bootstrap's own noise is long gone by here; more is a slip of the keyboard.
MOST_RESAMPLES = 100_000
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Options:
    """How intervals are estimated; see `arviz_spin.hdi` for each field."""

    method: str = "spin"
    skipna: bool = False
    n_boot: int = 50
    bandwidth: float | None = None
    seed: int = 0
    solver: str = "exact"
    guard: bool = True
    workers: int | None = None

    @property
    def is_smooth(self) -> bool:
        """Whether the ends come from the smooth fit, of plain or of corrected draws."""
        return self.method == "smooth" or self.takes_gradients

    @property
    def takes_gradients(self) -> bool:
        """Whether the draws are corrected where there are gradients."""
        return self.method in ("gradient", *LIKELIHOOD_METHODS)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("solver", self.solver, SOLVERS)
        check_flag("skipna", self.skipna)
        check_flag("guard", self.guard)
        _check_count("n_boot", self.n_boot, 0, MOST_RESAMPLES)
        _check_count("seed", self.seed, 0, 2**128 - 1)
        if self.workers is not None:
            _check_count("workers", self.workers, 1, MOST_WORKERS)
        if self.bandwidth is not None:
            if not _is_number(self.bandwidth):
                raise TypeError(f"`bandwidth` must be a number of draws, not {self.bandwidth!r}.")
            if not 1 <= self.bandwidth < np.inf:
                raise ValueError(
                    f"`bandwidth` counts draws, so it must be finite and at least 1, not "
                    f"{self.bandwidth}; leave it out for the square root of their number."
                )


def check_probs(prob: Any, keyword: str = "prob") -> tuple[float, ...]:
    """Return one or several probabilities as a tuple of floats."""
    given = np.asarray(prob)
    if given.dtype.kind not in "fiu" or given.ndim > 1:
        raise TypeError(f"`{keyword}` must be a number or a sequence of numbers, not {prob!r}.")
    # Going through text makes float32(0.95) mean 0.95.
    probs = tuple(float(str(value)) for value in given.ravel())
    if not probs:
        raise ValueError(f"`{keyword}` is empty; pass at least one probability.")
    for value in probs:
        if not 0 < value < 1:
            percent = value if 1 < value < 100 else 95
            raise ValueError(
                f"`{keyword}` must lie strictly between 0 and 1, not {value:g}; "
                f"for {percent:g}% pass {percent / 100:g}."
            )
    if len(set(probs)) < len(probs):
        raise ValueError(f"`{keyword}` repeats a value: {list(probs)}. Pass each one once.")
    return probs


def check_choice(name: str, given: object, choices: tuple[str, ...]) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(given, str) or given not in choices:
        raise ValueError(unknown(name, given, choices))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def check_flag(name: str, value: object) -> None:
    """Refuse anything but a boolean."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{name}` must be True or False, not {value!r}.")


def _check_count(name: str, value: Any, least: int, most: int) -> None:
    if not (_is_number(value) and isinstance(value, numbers.Integral)):
        raise TypeError(f"`{name}` must be an integer, not {value!r}.")
    if not least <= int(value) <= most:
        raise ValueError(f"`{name}` must lie between {least} and {most:,}, not {value}.")
