"""Spin, from Liu, Gelman and Zheng (2015). Read the files in this order.

programme     The paper's quadratic programme, which defines the rank weights of one window
closed_form   Its exact solution
resamples     The bootstrap
guards        Where we depart from the paper
search        Each resample's narrowest pair of ranks
windows       Where each resample's programmes lie
averaging     From all their solutions to two ends
equal_tails   The same for equal-tailed intervals
"""
