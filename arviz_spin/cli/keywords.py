"""From the command's flags to the keywords of `summary` and `plot_forest`."""

import argparse
from collections.abc import Hashable, Iterator
from typing import Any

import xarray as xr

from arviz_spin.adapters.selection import chosen_names, pick_variables
from arviz_spin.cli.elements import Elements


def translate(
    args: argparse.Namespace, draws: xr.Dataset
) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    """Return all draws, those that --var selects, and the keywords.

    An element of an array that some flag names becomes a variable of its own.
    """
    signed = [_without_sign(name, draws) for name in args.var or ()]
    elements = Elements(draws, _named(args, [name for _, name in signed]))
    named = elements.variables
    var_names = [f"{sign}{piece}" for sign, name in signed for piece in named[name]] or None
    chosen = pick_variables(elements.draws, chosen_names(elements.draws, var_names, None))
    shown = [name for name in chosen if name not in (args.weights, args.log_weights)]
    bounds = _by_variable("--bound", args.bound, named)
    if not args.files and "tau" in draws:
        bounds.setdefault("tau", (0, None))
    probs = list(dict.fromkeys(args.prob or [None]))
    keywords = {
        "var_names": var_names,
        "prob": probs if len(probs) > 1 else probs[0],
        "bounds": bounds or None,
        "circular": [piece for name in args.circular or () for piece in named[name]] or None,
        "weights": False if args.no_weights else args.weights,
        "ci_kind": args.ci_kind,
        "log_weights": args.log_weights,
        "point_estimate": list(dict.fromkeys(args.point_estimate or ())) or None,
        "ref_val": _for_shown("--ref-val", args.ref_val, named, shown),
        "rope": _for_shown("--rope", args.rope, named, shown),
        "skipna": args.skipna,
        "labeller": elements,
        "model": False,
    }
    return elements.draws, chosen, keywords


def for_plot(keywords: dict[str, Any]) -> dict[str, Any]:
    """Adapt the keywords of `summary` to `plot_forest`, which marks one point estimate."""
    first = (keywords["point_estimate"] or ["median"])[0]
    return keywords | {"point_estimate": first, "sharex": "auto"}


def _without_sign(name: str, draws: xr.Dataset) -> tuple[str, str]:
    """Split off the ~ that leaves a name out, unless it belongs to the name."""
    return ("~", name[1:]) if name.startswith("~") and name not in draws else ("", name)


def _named(args: argparse.Namespace, chosen: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each (flag, name) in which a flag names a variable or an element."""
    yield from (("--var", name) for name in chosen)
    yield from (("--circular", name) for name in args.circular or ())
    for flag, pairs in ("--bound", args.bound), ("--ref-val", args.ref_val), ("--rope", args.rope):
        yield from ((flag, name) for name, _ in pairs or () if name)


def _by_variable(flag: str, pairs: list | None, named: dict[str, list]) -> dict[Hashable, Any]:
    """Give each variable its value: an element's, or else its array's, or else a nameless one."""
    given: dict[tuple, Any] = {}
    for name, value in pairs or ():
        rank = bool(name), name.endswith("]"), tuple(named[name])
        if given.setdefault(rank, value) != value:
            what = repr(name) if name else "a value for all variables"
            advice = "give one" if flag == "--ref-val" else "put both ends in one, as in p=0:1"
            raise ValueError(f"{flag} gives {what} twice; {advice}.")
    return {variable: given[rank] for rank in sorted(given) for variable in rank[-1]}


def _for_shown(flag: str, pairs: list | None, named: dict[str, list], shown: list) -> Any:
    """Return one value for all variables, or else a dict for those that are shown."""
    if not pairs:
        return None
    values = _by_variable(flag, pairs, named | {"": shown})
    if not any(name for name, _ in pairs):
        return pairs[0][1]
    return {name: values[name] for name in shown if name in values}
