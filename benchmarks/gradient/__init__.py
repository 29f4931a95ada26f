"""The method "gradient": its efficiency, its guards, its Monte Carlo error and its cost."""
