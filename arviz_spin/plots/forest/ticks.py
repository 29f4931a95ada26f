"""Ticks that each spell out their value. Importing this module loads Matplotlib."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, ScalarFormatter

# Powers of ten between which numbers are written out.
_PLAIN = (-4, 9)
# In points, between two labels.
_GAP = 10


class InlineFormatter(ScalarFormatter):
    """Writes a common power of ten in every label, since stacked axes have no room below."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Return a tick's label."""
        label = super().__call__(x, pos)
        if self.offset or not x:
            return label
        return label + super().get_offset().removeprefix("1")

    def get_offset(self) -> str:
        """Return no text for the corner, unless the user has since asked for an offset."""
        return super().get_offset() if self.offset else ""


def spell_out(ax: Axes) -> None:
    """Do without an offset, unless the axes have a formatter of the user's."""
    if ax.xaxis.isDefault_majfmt and type(ax.xaxis.get_major_formatter()) is ScalarFormatter:
        formatter = InlineFormatter(useOffset=False)
        formatter.set_powerlimits(_PLAIN)
        ax.xaxis.set_major_formatter(formatter)


def thin_out(ax: Axes, width: float) -> None:
    """Take fewer ticks until their labels stand apart, on an axis `width` points long."""
    locator = ax.xaxis.get_major_locator()
    if type(locator) is not AutoLocator:
        return
    for n_bins in range(8, -1, -1):
        widest = max((text.get_window_extent().width for text in ax.get_xticklabels()), default=0)
        step = np.diff(locator()).min(initial=np.inf) / np.ptp(ax.get_xlim()) * width
        if widest * 72 / ax.figure.dpi + _GAP <= step:
            return
        locator.set_params(nbins=max(n_bins, 1))
    low, high = ax.get_xbound()
    seen = [tick for tick in locator() if low <= tick <= high]
    ax.set_xticks(seen[:1] + seen[1:][-1:])  # no round step leaves only two
