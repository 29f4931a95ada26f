"""Figures, drawn with Matplotlib, which is imported on first use."""
