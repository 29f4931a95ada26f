"""Labelled data, models and files, in and out."""
