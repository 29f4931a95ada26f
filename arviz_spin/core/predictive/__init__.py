"""Predictive distributions from the likelihood, without the noise of simulating them.

A predictive draw is a parameter draw plus fresh noise, whose density the model knows. So the
predictive density at y is the posterior mean of p(y | θ). See docs/methods/predictions.md.

knots       The values of y at which that mean is taken
folds       The weights on the draws that take it, with control variates if there are gradients
averages    The weighted sums over the draws, and which scalars it serves
curves      A scalar's distribution from its averages: intervals, quantiles, moments
guard       Whether those distributions describe the predictive draws
marginal    The `Marginal` that reads every column from them

References
----------
Gelfand and Smith (1990). Sampling-based approaches to calculating marginal densities. Journal of
the American Statistical Association 85.
"""
