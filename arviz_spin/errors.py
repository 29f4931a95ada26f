"""Our exceptions, and the wording that their messages share."""

import importlib
from collections.abc import Collection, Iterable
from types import ModuleType

_MOST_LISTED = 40


class SpinWarning(UserWarning):
    """A result was returned, but needs a second look.

    Examples
    --------
    >>> import warnings
    >>> import arviz_spin
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", arviz_spin.SpinWarning)
    ...     arviz_spin.hdi([1.5, 2.5, 4.0], 0.9)
    array([1.5, 4. ])
    """


class UnknownNameError(KeyError, ValueError):
    """No such variable, group, dimension or label. ArviZ raises either kind, so this is both."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class NoGradientsError(ValueError):
    """The draws have no gradients, which only the method "gradient" insists on."""


class NoLikelihoodError(ValueError):
    """Draws have no likelihood to average. The argument, if any, says why they might have had."""


def listing(names: Iterable[object]) -> str:
    """Quote names for a message, and cut a long list short."""
    quoted = [repr(name if name is None else str(name)) for name in names]
    shown = ", ".join(quoted[:_MOST_LISTED]) or "none"
    hidden = len(quoted) - _MOST_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def unknown(what: str, given: object, choices: Iterable[object]) -> str:
    """Word the message for a name that is not among the choices."""
    return f"Unknown {what} {given!r}; choose from {listing(choices)}."


def check_names(what: str, given: Iterable[object], choices: Collection[object]) -> None:
    """Refuse the first name that is not among the choices."""
    for name in given:
        if name not in choices:
            raise UnknownNameError(unknown(what, name, choices))


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, which comes with the {extra!r} extra: "
            f'pip install "arviz_spin[{extra}]"'
        ) from error


def check_limit(where: object, count: int, limit: int, what: str, advice: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        raise ValueError(f"{where}: more than the limit of {limit:,} {what}; {advice}.")
