"""The public functions. Each keyword is declared in `keywords` and parsed once, in `request`."""
