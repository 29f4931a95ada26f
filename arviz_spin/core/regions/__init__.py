"""Highest density regions: find the valleys, then share the probability among the pieces."""
