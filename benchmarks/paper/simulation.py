"""Run the jobs, each case's on the same draws, and keep what they find."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache, partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmarks.paper.cases import Case
from benchmarks.paper.methods import METHODS
from benchmarks.paper.plan import Job

# For each case and probability, each method's ends: (replication, side).
Results = dict[tuple[Case, float], dict[str, np.ndarray]]


def simulate(
    jobs: Iterable[Job], replications: int, folder: Path | None = None, redo: Collection[str] = ()
) -> Results:
    """Run the jobs, except those whose ends are in `folder` and whose method is not in `redo`."""
    by_case = defaultdict(list)
    for job in jobs:
        by_case[job.case].append(job)
    results: Results = defaultdict(dict)
    with tqdm(total=sum(map(len, by_case.values())), unit="job", disable=None) as bar:
        for case, its_jobs in by_case.items():
            bar.set_description(f"{case.name}, {case.n_draws} draws")
            draws = cache(partial(case.draw, replications))
            for job in its_jobs:
                path = folder and folder / _file_name(job, replications)
                if path and path.exists() and job.method not in redo:
                    ends = np.load(path)
                else:
                    rows = draws()[: job.replications]
                    ends = METHODS[job.method](rows, job.probs, case.distribution.bounds)
                    if path:
                        _save(ends, path)
                for i, prob in enumerate(job.probs):
                    results[case, prob][job.method] = ends[:, i]
                bar.update()
    return dict(results)


def _file_name(job: Job, replications: int) -> str:
    parts = job.method, job.case.name, job.case.n_draws, *job.probs, job.replications, replications
    return re.sub(r"[^\w.]+", "-", "_".join(map(str, parts))) + ".npy"


def _save(ends: np.ndarray, path: Path) -> None:
    """Write the file whole or not at all, so that an interrupted run can be resumed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part.npy")
    np.save(unfinished, ends)
    unfinished.replace(path)
