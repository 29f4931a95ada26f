"""Turning the plugin on and off."""

import sys
from collections.abc import Callable
from contextlib import ContextDecorator, ExitStack
from typing import Any, Unpack

from arviz_spin.api.keywords import UseKeywords
from arviz_spin.compat import is_legacy
from arviz_spin.core.options import check_choice
from arviz_spin.errors import listing
from arviz_spin.notes import warn
from arviz_spin.plugin import arviz_0, arviz_1
from arviz_spin.plugin.call import BLOCKS
from arviz_spin.plugin.hooks import Hooks
from arviz_spin.plugin.settings import Layer, Settings

_HOOKS = Hooks(lambda hooks: (arviz_0 if is_legacy() else arviz_1).install(hooks))

# What `register` has entered: the hooks, and the block of its method.
_registered, _default = ExitStack(), ExitStack()

# What puts rcParams back as each open block found them.
_rc_undos: list[Callable[[], None]] = []

_NEVER_ENTERED = (
    "arviz_spin.use(...) does nothing by itself. Write `with arviz_spin.use(...):`, or call "
    '`arviz_spin.register("spin", ...)` to change the default from here on.'
)


def register(method: str | None = None, **options: Unpack[UseKeywords]) -> None:
    """Let ArviZ's `hdi` and `summary` take our methods and options.

    Afterwards ``az.hdi(..., method="spin")`` and ``az.summary(..., hdi_method="spin")`` work, as
    do PyMC's aliases, with ArviZ's own defaults and output. Calls that name none of our methods
    are unchanged, unless a method is given here.

    Parameters
    ----------
    method : {"spin", "smooth", "gradient", "likelihood", "empirical", "auto"}, optional
        Make it ArviZ's default until `unregister`, as `use` does for a block. It replaces one
        that was registered earlier.
    **options
        As in `use`. They need a method.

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
    if method is None and options:
        raise TypeError(f'{listing(options)} needs a method, as in `register("spin", ...)`.')
    settings = None if method is None else _settings(method, options)
    with _HOOKS.lock:
        _registered.enter_context(_HOOKS)
        if settings:
            _default.close()
            _default.enter_context(Block(settings))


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
    with _HOOKS.lock:
        _default.close()
        _registered.close()


def use(method: str = "spin", **options: Unpack[UseKeywords]) -> "Block":
    """Make ArviZ's `hdi`, `summary` and plots use our intervals inside a ``with`` block.

    Parameters
    ----------
    method : {"spin", "smooth", "gradient", "likelihood", "empirical", "auto"}
        The estimator. ``"auto"`` and ``"gradient"`` take the gradients that a fit stores, or those
        of ``model``. Draws that have none get ``"smooth"``, of which ``"gradient"`` warns.
        ``"auto"`` and ``"likelihood"`` take predictions from the likelihood of ``model``.
    **options
        ``bounds``, ``model``, ``circular``, ``skipna``, ``n_boot``, ``bandwidth``, ``seed``,
        ``solver``, ``guard`` and ``workers``, as in `hdi`. Names in ``bounds`` and ``circular``
        apply wherever ArviZ meets that variable. A call's own keywords win over these. Those
        that a variable's draws do not fit are left out for it, with a warning.

        ``fit`` lends its gradients to arrays that were computed from it, such as Bambi's
        predictions. They are evaluated once for the block.

        ``ci_kind="eti"`` makes equal-tailed intervals ours too, and the kind that tables and
        plots show. It needs ArviZ 1.x.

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
    ``stats.ci_kind`` to ``ci_kind``, by default ``"hdi"``. Multimodal intervals stay ArviZ's own,
    and so do the mean and sd in its `summary`.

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
    return Block(_settings(method, options))


class Block(ContextDecorator):
    """What `use` returns: a context manager and decorator, which warns if it is dropped unused."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._is_used = settings, False

    def __enter__(self) -> None:
        self._is_used = True
        with _HOOKS.lock:
            _HOOKS.__enter__()
            kind = self._settings.ci_kind
            _rc_undos.append((lambda: None) if is_legacy() else arviz_1.prefer(kind))
            BLOCKS.append(self._settings)

    def __exit__(self, *_: object) -> None:
        with _HOOKS.lock:
            index = max(i for i, block in enumerate(BLOCKS) if block is self._settings)
            del BLOCKS[index]
            if index == len(BLOCKS):
                _rc_undos.pop()()
            else:  # Threads end their blocks in any order. The next one will undo both.
                del _rc_undos[index + 1]
            _HOOKS.__exit__()

    def __call__(self, function: Any) -> Any:
        """Return a function that runs inside the block."""
        self._is_used = True
        return super().__call__(function)

    def __del__(self) -> None:
        if not self._is_used and not sys.is_finalizing():
            warn(_NEVER_ENTERED)

    def __repr__(self) -> str:
        # A notebook shows a cell's last value and keeps it, so there it is never dropped.
        return super().__repr__() if self._is_used else f"<{_NEVER_ENTERED}>"


def _settings(method: str, options: UseKeywords) -> Settings:
    keywords: dict[str, Any] = {"method": method, **options}
    ci_kind = keywords.pop("ci_kind", None) or "hdi"
    check_choice("ci_kind", ci_kind, ("hdi", "eti"))
    if ci_kind == "eti" and is_legacy():
        raise ValueError(
            'ci_kind="eti" needs ArviZ 1.x; ArviZ 0.x has no hook for equal-tailed intervals. Call '
            'arviz_spin.eti, or arviz_spin.summary(..., ci_kind="eti").'
        )
    return Settings(block=Layer().updated(keywords), ci_kind=ci_kind)
