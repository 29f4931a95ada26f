"""Stan's pair of files for a chain of exact, independent draws."""

from pathlib import Path

import numpy as np

SCHOOLS = Path(__file__).parent / "stan"


def write_chain(number, columns, free, score, warmup=0, digits=6, **changes):
    """Write out_N.csv and diag_N.csv. `columns` and `free` are dicts, and `score` is a list."""
    n_rows = len(score[0])
    noise = np.random.default_rng(abs(hash(float(score[0][0])))).random((2, n_rows))
    stats = {"lp__": -noise[0], "accept_stat__": noise[1], "stepsize__": np.full(n_rows, 0.5)}
    stats["divergent__"] = changes.pop("divergent", np.zeros(n_rows))
    thin = changes.get("thin", 1)
    settings = {
        "stan_version_major": 2,
        "method": "sample (Default)",
        "num_samples": (n_rows - warmup) * thin,
        "num_warmup": warmup * thin or 1000,
        "save_warmup": str(bool(warmup)).lower(),
        "num_chains": "1 (Default)",
        "id": number,
        "diagnostic_file": f"old folder/diag_{number}.csv",
    } | changes
    momenta = {f"p_{name}": noise[0] for name in free}
    slopes = {f"g_{name}": -values for name, values in zip(free, score, strict=True)}
    for stem, table in ("out", stats | columns), ("diag", stats | free | momenta | slopes):
        rows = np.column_stack(list(table.values()))
        lines = [",".join(f"{value:.{digits}g}" for value in row) for row in rows]
        if stem == "out":
            lines.insert(warmup, "# Adaptation terminated")
        header = [*(f"# {name} = {value}" for name, value in settings.items()), ",".join(table)]
        Path(f"{stem}_{number}.csv").write_text("\n".join([*header, *lines, "# Elapsed Time", ""]))


def write_run(rng, n_rows=500, **options):
    """Write two chains of a standard normal `mu` and an exponential `tau`."""
    for number in 1, 2:
        mu, tau = rng.normal(size=n_rows), rng.exponential(size=n_rows)
        columns = {"mu": mu, "tau": tau, "gradient": 2 * mu}
        write_chain(number, columns, {"mu": mu, "tau": np.log(tau)}, [-mu, 1 - tau], **options)
