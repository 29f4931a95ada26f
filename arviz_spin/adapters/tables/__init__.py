"""Data frames, dicts of columns and tables from files, arranged as variables of draws."""
