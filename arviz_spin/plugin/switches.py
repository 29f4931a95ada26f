"""Turning the plugin on and off."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Unpack

from arviz_spin.api.keywords import UseKeywords
from arviz_spin.compat import is_legacy
from arviz_spin.plugin import arviz_0, arviz_1
from arviz_spin.plugin.call import BLOCKS
from arviz_spin.plugin.hooks import Hooks
from arviz_spin.plugin.settings import Layer, Settings

_HOOKS = Hooks(lambda hooks: (arviz_0 if is_legacy() else arviz_1).install(hooks))

# What `register` has entered.
_registered = ExitStack()

# What each open block changed in rcParams. Threads may leave their blocks in any order, so these
# are undone last first, whichever block ends.
_rc_undos: list[Callable[[], None]] = []


def register() -> None:
    """Let ArviZ's `hdi` and `summary` take our methods and options.

    Afterwards ``az.hdi(..., method="spin")`` and ``az.summary(..., hdi_method="spin")`` work, as
    do PyMC's aliases, with ArviZ's own defaults and output. Calls that name none of our methods
    are unchanged. Calling this again does nothing.

    Raises
    ------
    RuntimeError
        If the installed ArviZ lacks a hook. Nothing is changed then.

    See Also
    --------
    unregister : Undo this.
    use : Change ArviZ's default for a block, in its plots too.

    Examples
    --------
    >>> import arviz as az
    >>> import arviz_spin
    >>> fit = az.load_arviz_data("centered_eight")
    >>> arviz_spin.register()
    >>> table = az.summary(fit, hdi_method="spin", bounds={"tau": (0, None)})
    >>> table.shape
    (10, 9)
    >>> arviz_spin.unregister()
    """
    _registered.enter_context(_HOOKS)


def unregister() -> None:
    """Undo `register`, however often it was called. An open `use` block lasts until its end.

    Examples
    --------
    >>> import arviz as az
    >>> import arviz_spin
    >>> before = az.summary
    >>> arviz_spin.register()
    >>> arviz_spin.unregister()
    >>> az.summary is before
    True
    """
    _registered.close()


def use(method: str = "spin", **options: Unpack[UseKeywords]) -> AbstractContextManager[None]:
    """Make ArviZ's `hdi`, `summary` and plots use our intervals inside a ``with`` block.

    Parameters
    ----------
    method : {"spin", "smooth", "gradient", "empirical"}
        The estimator. ``"gradient"`` takes the gradients that a fit stores, or those of ``model``;
        draws that have none get ``"smooth"``, with a warning.
    **options
        ``bounds``, ``model``, ``circular``, ``skipna``, ``n_boot``, ``bandwidth``, ``seed``,
        ``solver``, ``guard`` and ``workers``, as in `hdi`. Names in ``bounds`` and ``circular``
        apply wherever ArviZ meets that variable. A call's own keywords win over these. Those
        that a variable's draws do not fit are left out for it, with a warning.

    Returns
    -------
    context manager
        Leaving it restores everything. Blocks nest, and the innermost alone counts.

    Raises
    ------
    RuntimeError
        On entering, if the installed ArviZ lacks a hook.

    Notes
    -----
    Like ArviZ's ``rcParams``, a block holds for all threads. On ArviZ 1.x it also sets
    ``stats.ci_kind`` to ``"hdi"``. Multimodal and equal-tailed intervals stay ArviZ's own.

    Examples
    --------
    >>> import arviz as az
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = np.random.default_rng(0).exponential(size=1000)
    >>> with arviz_spin.use(bounds=(0, None)):
    ...     print(az.hdi(draws, 0.9)[0])
    0.0
    """
    return _block(Settings(block=Layer().updated({"method": method, **options})))


@contextmanager
def _block(settings: Settings) -> Iterator[None]:
    with _HOOKS:
        with _HOOKS.lock:
            _rc_undos.append((lambda: None) if is_legacy() else arviz_1.prefer_hdi())
            BLOCKS.append(settings)
        try:
            yield
        finally:
            with _HOOKS.lock:
                BLOCKS.pop(max(i for i, block in enumerate(BLOCKS) if block is settings))
                _rc_undos.pop()()
