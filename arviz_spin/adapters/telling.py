"""What results say of how their draws were read: the weights, and all that was done unasked."""

from collections.abc import Container, Hashable, Iterator

from arviz_spin.adapters import marks
from arviz_spin.adapters.fit import Fit
from arviz_spin.errors import listing


def notes_on(fit: Fit, declared: Container[Hashable]) -> Iterator[str]:
    """Yield short sentences; none for plain draws. `declared` have bounds from the call."""
    draws, weights = fit.draws, fit.weights and fit.weights.name
    if weights is not None:
        is_marked = weights in marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
        advice = "; `weights=False` counts every row once" if is_marked else ""
        yield f"The draws are weighted by {listing([weights])}{advice}."
    yield from marks.texts(draws, marks.NOTE).values()
    aside = marks.texts(draws, marks.SET_ASIDE)
    aside.pop(weights, None)
    for reason in dict.fromkeys(aside.values()):
        yield left_out([name for name in aside if aside[name] == reason], reason)
    variables = {name: draws.variables[name] for name in draws.data_vars if name not in declared}
    ranged = [name for name, variable in variables.items() if marks.bounds(variable)]
    if bounded := [name for name in ranged if name not in fit.angles]:
        yield f"The bounds of {listing(bounded)} are those of the .ranges file."
    if angles := [
        name for name in ranged if name in fit.angles and marks.is_angle(variables[name])
    ]:
        yield f"The .ranges file makes {listing(angles)} periodic, so intervals are arcs."


def left_out(names: list[Hashable], reason: str) -> str:
    """Word the note on columns that are no parameters."""
    return f"Left out {listing(names)} ({reason})."
