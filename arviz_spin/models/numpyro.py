"""A NumPyro ``MCMC`` as a source of draws, bounds and gradients.

Whoever has one has imported JAX and NumPyro, so the imports here cost nothing.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import arrays, bounds
from arviz_spin.adapters.bounds import Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.padding import DIMS
from arviz_spin.core.control_variates import guards
from arviz_spin.models.model import Model
from arviz_spin.models.pymc.alignment import respected

# The sampler's last gradient and ours may differ by this share of the gradients' typical size.
_AGREEMENT = 0.02


class NumPyroModel(Model):
    """The model of a finished run, with the arguments that it was run with."""

    def __init__(self, mcmc: Any) -> None:
        if mcmc.last_state is None:
            raise ValueError("This MCMC has no draws yet; call its `run`.")
        self.mcmc, self.kernel = mcmc, mcmc.sampler
        self.samples = mcmc.get_samples(group_by_chain=True)

    def groups(self) -> dict[str, xr.Dataset]:
        """Return the draws and the extra fields, under the names that ArviZ gives those groups."""
        fields = self.mcmc.get_extra_fields(group_by_chain=True)
        stats = {"sample_stats": _as_dataset(fields)} if fields else {}
        return {"posterior": _as_dataset(self.samples), **stats}

    def support(self, fit: Fit, whole: Fit) -> Mapping[Hashable, Pair]:
        """Return those ends of the sampled sites' supports that depend on no other site."""
        if fit.group != "posterior" or self.mcmc.postprocess_fn is not None:
            return {}
        try:
            constant = self._constant_ends()
        except Exception:  # A kernel may have no model, and the draws need none.
            return {}
        pairs: dict[Hashable, Pair] = {}
        for name in (constant.keys() & fit.draws.data_vars.keys()) - fit.angles:
            draws = whole.draws[name]
            lower, upper = (
                None if end is None else bounds.label(end, draws, DIMS) for end in constant[name]
            )
            if respected((lower, upper), draws):
                pairs[name] = lower, upper
        return pairs

    def gradients(self, fit: Fit) -> Gradients | None:
        """Differentiate the sampler's own potential energy at each draw."""
        if not (reason := self._obstacle()):
            n_chains, last = self.mcmc.num_chains, self.mcmc.last_state
            guards.check_dimension(sum(map(np.size, last.z.values())) // n_chains)
            try:
                return self._evaluated(fit)
            except Exception as error:  # Running a user's model may raise anything.
                cause = str(error).partition("\n")[0]
                reason = f"running the model again raised {type(error).__name__} ({cause})"
        unknown = np.zeros((fit.draws.sizes["chain"], fit.draws.sizes["draw"], 1))
        return _labelled(unknown, unknown, fit).unless(reason)

    def _obstacle(self) -> str | None:
        """Return why the gradients at these draws cannot be had, if that is so."""
        from numpyro.infer import HMC

        kernel = type(self.kernel).__name__
        if hasattr(self.kernel, "_subsample_plate_sizes"):
            return f"{kernel} subsamples the data, so it has no exact gradient"
        if not isinstance(self.kernel, HMC):
            return f"gradients are taken only from the kernels NUTS and HMC, not from {kernel}"
        if self.kernel.model is None:
            return "the kernel has a `potential_fn` and no model; pass `gradients`"
        if self.mcmc.postprocess_fn is not None:
            return "a `postprocess_fn` has changed the draws; pass `gradients`"
        if absent := [name for name in self.mcmc.last_state.z if name not in self.samples]:
            return f"the draws of the site {absent[0]!r} were not collected"
        return None

    def _evaluated(self, fit: Fit) -> Gradients:
        import jax
        from numpyro.distributions import biject_to

        last, n_chains = self.mcmc.last_state, self.mcmc.num_chains
        energy = self.kernel._potential_fn_gen(*self.mcmc._args, **self.mcmc._kwargs)
        differentiate = jax.jacfwd if self.kernel._forward_mode_differentiation else jax.grad

        def position_and_slope(draw: dict) -> tuple[dict, dict]:
            sites = self._trace(draw, jax.random.PRNGKey(0))
            position = {name: biject_to(sites[name]["fn"].support).inv(draw[name]) for name in draw}
            return position, differentiate(energy)(position)

        def side_by_side(by_site: dict, *shape: int) -> np.ndarray:
            columns = [np.asarray(by_site[name], float).reshape(*shape, -1) for name in last.z]
            return np.concatenate(columns, axis=-1)

        # One draw at a time, since all at once would take the memory of the data times the draws.
        draws = self.mcmc.get_samples()
        evaluated = jax.lax.map(position_and_slope, {name: draws[name] for name in last.z})
        shape = n_chains, fit.draws.sizes["draw"]
        position, slope = (side_by_side(by_site, *shape) for by_site in evaluated)
        gradients = _labelled(position, -slope, fit)
        with np.errstate(all="ignore"):
            gap = np.abs(slope[:, -1] - side_by_side(last.z_grad, n_chains))
            size = np.sqrt(np.mean(slope**2, axis=(0, 1)))
            differs = (gap > _AGREEMENT * size).any(axis=1).all()
        if differs:
            return gradients.unless(
                "the model's gradient is not the one that the sampler saw: the model or its data "
                "have changed, or it needs `numpyro.enable_x64()`"
            )
        return gradients

    def _constant_ends(self) -> dict[Hashable, list]:
        """Run the model under `vmap`, where only what depends on the draws is a tracer."""
        import jax

        ends: dict[Hashable, list] = {}

        def collect(draw: dict, key: Any) -> None:
            for name, site in self._trace(draw, key).items():
                if site["type"] == "sample" and not site["is_observed"]:
                    ends[name] = [
                        None if end is None or isinstance(end, jax.core.Tracer) else np.asarray(end)
                        for end in _ends(site["fn"].support)
                    ]

        first = jax.tree_util.tree_map(lambda draws: np.asarray(draws)[0, :1], self.samples)
        jax.vmap(collect)(first, jax.random.PRNGKey(0)[None])
        return ends

    def _trace(self, draw: dict, key: Any) -> dict:
        """Run the model at a draw. `key` is for sites without draws, such as enumerated ones."""
        from numpyro import handlers

        model = handlers.substitute(handlers.seed(self.kernel.model, key), data=draw)
        return handlers.trace(model).get_trace(*self.mcmc._args, **self.mcmc._kwargs)


def _labelled(position: np.ndarray, score: np.ndarray, fit: Fit) -> Gradients:
    labels, dims = {dim: fit.draws[dim] for dim in DIMS}, (*DIMS, "coordinate")
    pair = [xr.DataArray(side, labels, dims) for side in (position, score)]
    return Gradients.of_pair(pair, fit.draws)


def _ends(support: Any) -> Pair:
    """Return the bounds that a constraint puts on each element."""
    from numpyro.distributions import constraints

    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    if isinstance(support, type(constraints.simplex)):
        return 0, 1
    if isinstance(support, type(constraints.positive_ordered_vector)):
        return 0, None
    if isinstance(support, type(constraints.circular)):  # an angle has no edge
        return None, None
    return getattr(support, "lower_bound", None), getattr(support, "upper_bound", None)


def _as_dataset(by_site: Any) -> xr.Dataset:
    """Label arrays of (chain, draw, ...). Each leaf of a nested site is a variable."""
    from jax import tree_util

    leaves = {
        f"{name}{tree_util.keystr(path)}": np.asarray(leaf)
        for name, site in (by_site if isinstance(by_site, Mapping) else {"x": by_site}).items()
        for path, leaf in tree_util.tree_leaves_with_path(site)
    }
    return arrays.from_mapping(leaves, axis=(0, 1))
