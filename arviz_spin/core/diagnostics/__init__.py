"""How far the draws can be trusted; see docs/methods/diagnostics.md.

convergence       The five columns that ArviZ's table has, after Vehtari et al. (2021)
ranks             Normal scores of the draws, and of their distances from the median
autocorrelation   The effective size of any series, by Geyer's rule
"""
