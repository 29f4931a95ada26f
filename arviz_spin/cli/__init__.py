"""The command ``arviz-spin``: a summary table, and a forest plot, for draws in files."""

from arviz_spin.cli.run import main as main
