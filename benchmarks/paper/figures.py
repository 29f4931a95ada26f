"""The figures of docs/methods/accuracy.md."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import arviz_spin
from benchmarks.paper import methods as m
from benchmarks.paper import overdispersion, plan
from benchmarks.paper.scores import COVERAGE_QUANTILES, SIDES, select

COLORS = {
    m.ARVIZ: "0.35",
    m.ARVIZ_WITH_BOUND: "0.35",
    m.NO_BOOTSTRAP: "#56b4e9",
    m.PUBLISHED: "#cc79a7",
    m.SPIN: "#0072b2",
    m.SMOOTH: "#e69f00",
    m.CENTRAL: "#009e73",
    m.CENTRAL_QP: "#7fcdb9",
    m.PARAMETRIC: "0.7",
}
LABELS = {m.PUBLISHED: "Spin as published", m.NO_BOOTSTRAP: "Spin as published, no bootstrap"}
STYLE = {
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "lines.markersize": 3.5,
}


def efficiency(scores: pd.DataFrame, names: Sequence[str]) -> Figure:
    figure, axes = plt.subplots(
        len(plan.PROBS), len(names), figsize=(9, 5.5), sharex=True, sharey=True
    )
    for (row, column), ax in np.ndenumerate(axes):
        cells = select(scores, posterior=names[column], prob=plan.PROBS[row])
        for method in plan.OURS:
            _curve(ax, select(cells, method=method), "efficiency", method)
        ax.axhline(1, color=COLORS[m.ARVIZ], linestyle="--", linewidth=1, label="empirical")
        ax.set(title=f"{names[column]}, {plan.PROBS[row]:.0%}", yscale="log")
        ax.set_yticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
        ax.minorticks_off()
    axes[0, 0].set_ylim(
        0.45, 1.2 * select(scores, posterior=tuple(names), method=plan.OURS)["efficiency"].max()
    )
    figure.supxlabel("Draws", fontsize="medium")
    figure.supylabel("Efficiency", fontsize="medium")
    _legend(figure, axes[0, 0])
    return figure


def bias_and_variance(scores: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(3, len(plan.IN_THE_PAPER), figsize=(9, 6.5), sharex=True)
    for name, panels in zip(plan.IN_THE_PAPER, axes.T, strict=True):
        cells = select(scores, posterior=name, prob=plan.MAIN_PROB).copy()
        # Scaled by the number of draws, so that long runs do not vanish into the axis.
        parts = ["squared_bias", "squared_bias_se", "variance", "variance_se"]
        cells[parts] = cells[parts].mul(cells.index.get_level_values("draws"), axis=0)
        for ax, column in zip(panels, ("rmse", "squared_bias", "variance"), strict=True):
            for method in plan.baseline(name), m.NO_BOOTSTRAP, *plan.OURS, m.CENTRAL:
                _curve(ax, select(cells, method=method), column, method)
            ax.set_ylim(0, None)
        panels[0].set_title(name)
    for ax, label in zip(axes[:, 0], ("RMSE", "Draws · bias²", "Draws · variance"), strict=True):
        ax.set_ylabel(label)
    figure.supxlabel("Draws", fontsize="medium")
    _legend(figure, axes[0, 0], columns=3)
    return figure


def coverage(scores: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, 4, figsize=(9, 2.8), sharex=True, sharey=True)
    for ax, name in zip(axes, plan.IN_THE_PAPER, strict=True):
        methods = (plan.baseline(name), *plan.OURS, *m.CENTRALS, m.PARAMETRIC)
        cells = select(
            scores, posterior=name, draws=plan.MAIN_SIZE, prob=plan.MAIN_PROB, method=methods
        )
        quantiles = 100 * cells[[f"coverage_q{q:g}" for q in COVERAGE_QUANTILES]].to_numpy().T
        rows, colors = np.arange(len(methods)), [COLORS[method] for method in methods]
        ax.hlines(rows, quantiles[0], quantiles[4], colors, linewidth=1.2)
        ax.hlines(rows, quantiles[1], quantiles[3], colors, linewidth=6)
        ax.plot(quantiles[2], rows, "|", color="white", markersize=6)
        ax.axvline(100 * plan.MAIN_PROB, color="black", linewidth=0.8, zorder=0)
        ax.set_title(name)
    axes[0].set_yticks(rows, ["empirical", *(LABELS.get(each, each) for each in methods[1:])])
    axes[0].invert_yaxis()
    figure.supxlabel("True coverage (%): median, middle half and middle 90%", fontsize="medium")
    return figure


def bandwidth(scores: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, len(plan.BANDWIDTH_CASES), figsize=(7, 2.8), sharey=True)
    factors = [m.FACTORS[method] for method in m.BY_BANDWIDTH]
    for ax, name in zip(axes, plan.BANDWIDTH_CASES, strict=True):
        cells = select(
            scores, posterior=name, draws=plan.MAIN_SIZE, prob=plan.MAIN_PROB, method=m.BY_BANDWIDTH
        )
        for side, style in zip(SIDES, ("o-", "s--"), strict=True):
            errors = cells[f"rmse_{side}"]
            relative = errors / errors[m.PUBLISHED]
            ax.plot(factors, relative, style, color=COLORS[m.PUBLISHED], label=f"{side} end")
        ax.set(xscale="log", title=name, xlabel="Bandwidth ÷ √n")
        ax.set_xticks(factors, [f"{factor:g}" for factor in factors])
        ax.minorticks_off()
    axes[0].set_ylabel("RMSE ÷ RMSE at √n")
    axes[0].legend()
    return figure


def forest() -> Figure:
    draws = overdispersion.simulated_draws()
    ax = arviz_spin.plot_forest(
        draws,
        prob=[plan.MAIN_PROB],
        method=["spin", "central"],
        bounds=(1, None),
        ref_val=1,
        colors=[COLORS[m.SPIN], COLORS[m.ARVIZ]],
        figsize=(6.5, 4.2),
    )
    ax.set_yticks(ax.get_yticks(), draws["group"].values)
    ax.set_title(f"Overdispersion in simulated data, from {overdispersion.N_DRAWS} draws")
    return ax.figure


def save_all(scores: pd.DataFrame, folder: Path) -> None:
    with plt.style.context(["default", STYLE]):
        figures = {
            "paper-efficiency": efficiency(scores, plan.IN_THE_PAPER),
            "paper-harder": efficiency(scores, plan.HARDER),
            "paper-bias-variance": bias_and_variance(scores),
            "paper-coverage": coverage(scores),
            "paper-bandwidth": bandwidth(scores),
            "paper-overdispersion": forest(),
        }
        for name, figure in figures.items():
            path = folder / f"{name}.png"
            figure.savefig(path, dpi=110)
            plt.close(figure)
            # A palette makes the file a third of the size.
            with Image.open(path) as image:
                small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(path, optimize=True)


def _curve(ax: Axes, by_draws: pd.DataFrame, column: str, method: str) -> None:
    """Draw a score against the number of draws, with bars of two simulation errors."""
    ax.errorbar(
        by_draws.index,
        by_draws[column],
        2 * by_draws[f"{column}_se"],
        marker="o",
        linewidth=1.2,
        color=COLORS[method],
        label=LABELS.get(method, method),
    )
    ax.set_xscale("log")
    ax.set_xticks(plan.HARDER_SIZES, map(str, plan.HARDER_SIZES))
    ax.minorticks_off()


def _legend(figure: Figure, ax: Axes, columns: int = 4) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)
