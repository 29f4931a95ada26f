"""The samplers whose tables are known, and what their columns mean.

A sampler is recognised only by evidence that an ordinary table would not have.
"""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from arviz_spin.adapters.marks import LOG_WEIGHTS, WEIGHTS


class Writer(NamedTuple):
    """A layout. Each text is a regular expression, and those for columns match one whole name."""

    name: str
    sign: str  # matches the start of all names, each followed by a tab; index levels come first
    weights: str = ""
    log_weights: str = ""
    statistics: str = ""
    run: str = ""  # numbers the chains
    # For a sign that an ordinary table may have too. This must then be in the file's name or
    # comments, unless the numbers show that the log posterior is the sum of its two parts.
    signature: str = ""
    counted: bool = False  # the first column must count up
    indexed: bool = False  # the weights must be a level of the index
    remarks: bool = False  # lines that start with # belong among or below the rows


def _has(name: str) -> str:
    return rf"(?=(?:.*\t)?(?:{name})\t)"


_COBAYA = "minuslogpost|(minuslogprior|chi2)(__.*)?"
_ANESTHETIC = f"logL|logL_birth|logP|nlive|insertion|{_COBAYA}"
_COSMOSIS = r"(old_)?(prior|post|like|weight|log_weight)|prior\.1"  # pandas numbers a repeat
_COSMOSIS_SIGN = _has("post") + (
    rf"(?:#.*\w--\w|(?=.*\w--\w){_has('prior|like|weight|log_weight')}"
    rf"|(?=#){_has('prior')}{_has('like|weight|log_weight')})"
)
_COUNTER = r"(?i:state|sample)\t"
_REVBAYES = "Iteration|Replicate_ID|Posterior|Likelihood|Prior"
_LOG_FILE = r"\A.*\.log(\.gz)?$"
_TURING = (
    "logjoint|logprior|loglikelihood|log_density|n_steps|is_accept|acceptance_rate|tree_depth|"
    "(max_)?hamiltonian_energy(_error)?|numerical_error|(nom_)?step_size"
)

WRITERS = (
    Writer("R's posterior", _has(r"\.log_weight"), log_weights=r"\.log_weight"),
    Writer("anesthetic", _has("weights"), "weights", statistics=_ANESTHETIC, indexed=True),
    Writer("anesthetic", r"weights\t" + _has("logL"), "weights", statistics=_ANESTHETIC),
    Writer("nested sampling", _has("logL") + _has("logL_birth"), statistics=_ANESTHETIC),
    Writer("Cobaya", r"#?weight\tminuslogpost\t", "weight", statistics=_COBAYA),
    # The files have no header; files/text/getdist.py gives their first two columns these names.
    Writer(
        "GetDist",
        r"weight_*\tminusloglike_*\t",
        "weight_*",
        statistics="minusloglike_*",
        remarks=True,
    ),
    Writer("CosmoSIS", _COSMOSIS_SIGN, "weight", "log_weight", _COSMOSIS, remarks=True),
    Writer(
        "CosmoSIS",
        "(?=#)" + _has("post"),
        "weight",
        "log_weight",
        _COSMOSIS,
        signature="^# ?sampler=",
        remarks=True,
    ),
    Writer("UltraNest", r"#?weight\tlogl\t", "weight", statistics="logl"),
    Writer("MrBayes", r"Gen\t[Ll]nL\t", statistics="Gen|[Ll]n(L|Pr)"),
    Writer(
        "BEAST",
        rf"{_COUNTER}(?:{_has('likelihood')}|{_has('posterior|joint')}{_has('prior')})",
        statistics="posterior|joint|prior|likelihood",
        signature=rf"{_LOG_FILE}|^#.*\b(BEAST|beast\.)",
        counted=True,
    ),
    Writer("RevBayes", r"Iteration\tReplicate_ID\t", statistics=_REVBAYES, run="Replicate_ID"),
    Writer(
        "RevBayes", r"Iteration\tPosterior\tLikelihood\t", statistics=_REVBAYES, signature=_LOG_FILE
    ),
    Writer(
        "Turing",
        rf"iteration\tchain\t(?:{_has('logjoint')}|{_has('lp')}{_has(_TURING)})",
        statistics=f"iteration|lp|{_TURING}",
    ),
    Writer("Stan", _has("lp__") + _has("accept_stat__"), statistics=".*__"),
)
# In any other layout, these may as well be parameters.
PERHAPS_WEIGHT = re.compile(r"[#.]?((log|ln|old|importance)[_. ]?)?weights?|log_?wt?", re.I)
# Runs that were resumed or put one below another start counting again, but only now and then.
_RISING_SHARE = 0.75
# Logs are written to six digits or so.
_ROUNDING = 1e-4


class Roles(NamedTuple):
    """What the writers of a table mean by its columns and lines, other than parameters."""

    writers: list[str]  # several if one passed its table to another
    weights: dict[Hashable, str]  # at most one name, with its role
    statistics: list[Hashable]
    counter: Hashable | None  # a first column that numbers the rows, whoever wrote it
    run: Hashable | None
    remarks: bool


def find_roles(
    columns: Mapping[Hashable, np.ndarray], levels: Mapping[Hashable, np.ndarray], about: str
) -> Roles:
    """Recognise the writers of a table, and name the columns in each role.

    `about` is the name of the table's file and then its comments, line by line.
    """
    everything = {**levels, **columns}
    layout = "".join(f"{name}\t" for name in everything)
    is_counted = bool(re.match(_COUNTER, layout)) and counts_up(next(iter(everything.values())))
    writers = [
        writer
        for writer in WRITERS
        if re.match(writer.sign, layout)
        and (not writer.indexed or writer.weights in levels)
        and (not writer.counted or is_counted)
        and (re.search(writer.signature, about, re.MULTILINE) or _posterior_adds_up(columns))
    ]
    names = [*levels, *without_comment_mark(columns)]

    def matching(pattern: str) -> list[Hashable]:
        return [name for name in names if pattern and re.fullmatch(pattern, str(name))]

    weights = [
        (name, role)
        for writer in writers
        for pattern, role in ((writer.weights, WEIGHTS), (writer.log_weights, LOG_WEIGHTS))
        for name in matching(pattern)
    ]
    return Roles(
        writers=[writer.name for writer in writers],
        weights=dict(weights[:1]),
        statistics=[name for writer in writers for name in matching(writer.statistics)],
        counter=names[0] if is_counted else None,
        run=next((name for writer in writers for name in matching(writer.run)), None),
        remarks=any(writer.remarks for writer in writers),
    )


def _posterior_adds_up(columns: Mapping[Hashable, np.ndarray]) -> bool:
    """Detect a log posterior that is the log prior plus the log likelihood, row by row."""
    logs = {str(name).lower(): each for name, each in columns.items() if each.dtype.kind in "if"}
    total = logs.get("posterior", logs.get("joint"))
    if total is None or not {"prior", "likelihood"} <= logs.keys():
        return False
    prior, likelihood = logs["prior"], logs["likelihood"]
    with np.errstate(invalid="ignore"):
        apart = abs(total - prior - likelihood) > _ROUNDING * (abs(prior) + abs(likelihood))
    return not apart.any()


def without_comment_mark(columns: Mapping[Hashable, np.ndarray]) -> dict[Hashable, np.ndarray]:
    """Take the # from the first name, for samplers that write their header as a comment."""
    return {
        name.removeprefix("#") if number == 0 and isinstance(name, str) else name: column
        for number, (name, column) in enumerate(columns.items())
    }


def counts_up(column: np.ndarray) -> bool:
    """Detect a column of whole numbers that nearly always rise."""
    if column.dtype.kind not in "iuf" or not np.isfinite(column).all() or (column % 1).any():
        return False
    return len(column) < 2 or bool(np.mean(column[1:] > column[:-1]) > _RISING_SHARE)
