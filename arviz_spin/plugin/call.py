"""The call to ArviZ that is under way, and the intervals that its hooks ask for."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn, TypeVar

import xarray as xr

from arviz_spin.adapters.marks import carries_weights
from arviz_spin.api.intervals import hdi
from arviz_spin.notes import collected, warn
from arviz_spin.plugin.fitting import as_far_as_fits, attempt, check_angles, with_gradients
from arviz_spin.plugin.merging import merged
from arviz_spin.plugin.origin import Origin, no_gradients
from arviz_spin.plugin.settings import Settings, pair_for

# The open `use` blocks, innermost last. Like ArviZ's rcParams, they hold for the whole process.
BLOCKS: list[Settings] = []

# One call's keywords, in contrast, must not reach another thread.
_UNDER_WAY: ContextVar["Call | None"] = ContextVar("arviz_spin_call", default=None)

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)

# The last dimension of the ends, until they get ArviZ's name for it.
_SIDE = "arviz_spin_side"
_WEIGHTED = (
    "These draws are weighted, and ArviZ leaves the weights out of its means, points and "
    "densities. Use arviz_spin.hdi, arviz_spin.summary or arviz_spin.plot_forest."
)


@dataclass
class Call:
    """One call to ArviZ. Without settings it gets ArviZ's own intervals."""

    settings: Settings | None
    origin: Origin = field(default_factory=Origin)
    function: str | None = None
    reached_hook: bool = False

    def run(self, function: Callable[[], object]) -> object:
        """Let the hooks see this call, and give each kind of warning once at its end."""
        token = _UNDER_WAY.set(self)
        try:
            with collected() as messages:
                result = function()
                if self.settings and self.reached_hook and self.origin.is_weighted:
                    warn(_WEIGHTED)
        finally:
            _UNDER_WAY.reset(token)
        if outer := under_way():
            outer.reached_hook |= self.reached_hook
        for message in merged(map(str, messages)):
            warn(message)  # An outer call holds it back in its turn.
        return result

    def takes_over(self, prob: float, n_draws: int, *draws: Any) -> bool:
        """Tell a hook whether to use our estimator.

        At 100%, and of a single draw, every method gives the range.
        """
        self.reached_hook = True
        if self.settings is None or prob == 1 or n_draws < 2:
            return False
        if any(map(carries_weights, draws)):
            warn(_WEIGHTED)
        if has_times := any(each.dtype.kind in "mM" for each in draws):
            warn("Dates and durations get ArviZ's own intervals; convert them to numbers for ours.")
        return not has_times

    def of_bare(self, draws: Any, prob: float, *, circular: bool, skipna: bool, **pool: Any) -> Any:
        """Return the intervals of draws that have no name, or none that can be trusted."""

        def estimate(settings: Settings) -> Any:
            check_angles(settings, draws)
            is_angle, bounds = bool(circular) or settings.is_angle(None), settings.bounds
            if bounds is None and not is_angle and self.origin.transform is None:
                bounds = pair_for(settings.block_bounds, None)
            known = {"bounds": bounds, "model": settings.model, "circular": is_angle}
            bare = partial(hdi, draws, prob, **known, **pool, **self._options(skipna))
            return with_gradients(settings, _of_nameless, bare)

        return as_far_as_fits(self.asked, None, estimate)

    def of_variables(
        self,
        draws: xr.Dataset,
        prob: float,
        dims: Sequence[Hashable],
        *,
        circular: bool,
        skipna: bool,
    ) -> dict[Hashable, xr.Variable]:
        """Return the intervals of named variables, all in one batch if all fit the settings."""
        estimate = partial(self._batch, prob=prob, dims=dims, circular=circular, skipna=skipna)
        draws = draws.assign({n: x.astype(float) for n, x in draws.items() if x.dtype == object})
        if len(draws) > 1:
            with suppress(ValueError):
                return attempt(partial(estimate, draws, self.asked))
        ends: dict[Hashable, xr.Variable] = {}
        for name in draws:
            ends |= as_far_as_fits(self.asked, name, partial(estimate, draws[[name]]))
        return ends

    @property
    def asked(self) -> Settings:
        """Return the settings of a call that has taken over, as they hold for its group."""
        assert self.settings is not None
        if self.origin.holds_draws():
            return self.settings
        return replace(self.settings, block_bounds=None, block_circular=False)

    def _batch(
        self,
        draws: xr.Dataset,
        settings: Settings,
        *,
        prob: float,
        dims: Sequence[Hashable],
        circular: bool,
        skipna: bool,
    ) -> dict[Hashable, xr.Variable]:
        origin, group = self.origin, self.origin.known_group
        for each in draws.values():
            check_angles(settings, each)
        model = settings.any_model
        if origin.model_data is None or any(map(origin.is_transformed, draws)):
            model = False
        pairs = {} if circular else {name: self._pair(draws[name], settings) for name in draws}
        estimate = partial(
            hdi,
            draws if group is None else {**(origin.model_data or {}), group: draws},
            prob,
            group=group,
            dim=dims,
            bounds={name: pair for name, pair in pairs.items() if pair is not None},
            model=model,
            circular=[name for name in draws if circular or settings.is_angle(name)],
            **self._options(skipna),
        )
        fetch = partial(origin.gradients, draws, self.asked.any_model)
        ends = with_gradients(settings, fetch, estimate)
        return {name: unlabelled(each) for name, each in ends.items()}

    def _options(self, skipna: bool) -> dict[str, Any]:
        # As with `circular`, ArviZ passes False of its own accord.
        return {**self.asked.options, **({"skipna": True} if skipna else {})}

    def _pair(self, draws: xr.DataArray, settings: Settings) -> tuple | None:
        origin, name = self.origin, draws.name
        pair, is_angle = pair_for(settings.bounds, name), settings.is_angle(name)
        if is_angle and settings.angles is not True and not isinstance(settings.bounds, Mapping):
            pair = None  # One pair for all is meant for the variables that are no angles.
        if pair is None and not is_angle and not origin.is_transformed(name):
            pair = pair_for(settings.block_bounds, name)
        return pair and tuple(origin.selected(end, draws) for end in pair)


def _of_nameless() -> NoReturn:
    raise no_gradients("draws that ArviZ passes on without a name")


def under_way() -> Call | None:
    """Return the innermost wrapped call of this thread, if there is one."""
    return _UNDER_WAY.get()


def standing() -> Settings | None:
    """Return the settings of the innermost `use` block, if there is one."""
    return next(iter(BLOCKS[-1:]), None)


def current() -> Call:
    """Return the call that a hook serves, even if it came past no wrapper."""
    return under_way() or Call(standing(), Origin.within_callers())


def unlabelled(ends: xr.DataArray) -> xr.Variable:
    """Strip our labels and attributes from intervals."""
    return xr.Variable((*ends.dims[:-1], _SIDE), ends.data)


def in_arviz_shape(
    draws: _Labelled, ends: object, dims: Sequence[Hashable], side: Hashable, **keywords: Any
) -> _Labelled:
    """Label unlabelled ends by the route that ArviZ takes, to keep its coordinates and attrs."""
    return xr.apply_ufunc(
        lambda _, values: values,
        draws,
        ends,
        input_core_dims=[list(dims), [_SIDE]],
        output_core_dims=[[side]],
        dask="allowed",
        **keywords,
    )
