"""Sphinx's settings for the manual."""

import arviz_spin

project = "arviz_spin"
author = "the arviz_spin developers"
copyright = author
release = arviz_spin.__version__

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build", "jupyter_execute", "**.ipynb_checkpoints"]
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebooks keep their output. CI runs them on both generations of ArviZ.
nb_execution_mode = "off"

autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "sphinx_book_theme"
html_title = f"arviz_spin {release}"
html_theme_options = {"use_download_button": False, "show_toc_level": 2}
