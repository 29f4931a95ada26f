"""Stein control variates: correcting draws by the score, the gradient of the log density.

For a vector field u and the score s, Stein's identity says that div u + u.s has the mean zero.
Such quantities show how one run departs from its posterior. The draws are weighted so that they
average zero in the run too, which corrects a scalar's whole distribution.
See docs/methods/control-variates.md.

basis       The control variates, fitted to each scalar
regression  The regression weights, and the residuals behind every error
warp        How the weighted draws depart from their smooth fit, less the noise
curve       The quantile function that the fit and its warp make
moments     The weighted mean and sd
guards      Reasons to fall back on the uncorrected draws

References
----------
Mira, Solgi and Imparato (2013). Zero variance Markov chain Monte Carlo for Bayesian estimators.
Statistics and Computing 23.

Oates, Girolami and Chopin (2017). Control functionals for Monte Carlo integration. Journal of the
Royal Statistical Society B 79.

Hesterberg and Nelson (1998). Control variates for probability and quantile estimation. Management
Science 44.
"""
