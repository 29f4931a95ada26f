"""Which estimators meet which posteriors."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks import peers
from benchmarks.paper import methods as m
from benchmarks.paper.cases import GIBBS, Case

TAU = "eight-schools tau"
IN_THE_PAPER = ("normal", "t(5)", "gamma(3)", TAU)
HARDER = ("t(2)", "Cauchy", "exponential", "half-normal")
MODE_AT_ZERO = (TAU, "exponential", "half-normal")

SIZES, HARDER_SIZES, GIBBS_SIZES = (100, 300, 500, 1000, 2000), (100, 500, 2000), (200, 2000)
PROBS = (0.95, 0.9, 0.5)
# Most of the paper's figures show 95% intervals from 500 draws.
MAIN_SIZE, MAIN_PROB = 500, 0.95

OURS = (m.PUBLISHED, m.SPIN, m.SMOOTH)
RIVALS = (m.NO_BOOTSTRAP, m.CENTRAL, m.CENTRAL_QP, m.PARAMETRIC)
BANDWIDTH_CASES = ("normal", "gamma(3)")
PEER_CELLS = (
    *((Case(name, MAIN_SIZE), MAIN_PROB) for name in (*IN_THE_PAPER, "Cauchy")),
    (Case("half-normal", MAIN_SIZE), 0.5),
)


@dataclass(frozen=True)
class Effort:
    """How many replications there are, and how many of the first of them the slow peers get."""

    replications: int
    for_slow_peers: int


FULL, QUICK = Effort(20_000, 2000), Effort(200, 20)


@dataclass(frozen=True)
class Job:
    """One estimator on the first replications of a case."""

    case: Case
    method: str
    probs: tuple[float, ...]
    replications: int


def baseline(name: str) -> str:
    """Name the paper's empirical shortest interval."""
    return m.ARVIZ_WITH_BOUND if name == TAU else m.ARVIZ


def jobs(effort: Effort) -> Iterator[Job]:
    for names, sizes, probs, rivals in (
        (IN_THE_PAPER, SIZES, PROBS, RIVALS),
        ([GIBBS], GIBBS_SIZES, (MAIN_PROB,), RIVALS),
        (HARDER, HARDER_SIZES, PROBS, (m.NO_BOOTSTRAP,)),
    ):
        for case in (Case(name, size) for name in names for size in sizes):
            with_bound = [m.ARVIZ_WITH_BOUND] * (case.name in MODE_AT_ZERO)
            for method in m.ARVIZ, *with_bound, *OURS, m.DEFAULT_SEED, *rivals:
                yield Job(case, method, probs, effort.replications)
    for name in BANDWIDTH_CASES:
        for method in m.BANDWIDTHS:
            yield Job(Case(name, MAIN_SIZE), method, (MAIN_PROB,), effort.replications)
    for method in [m.DENSITY] + [m.R_SPI] * peers.has_bayestestr():
        for case, prob in PEER_CELLS:
            yield Job(case, method, (prob,), effort.for_slow_peers)
