"""Summary tables for people: in a terminal, in a notebook and as files."""

from arviz_spin.output.table import format_table as format_table
from arviz_spin.output.table import readable as readable
