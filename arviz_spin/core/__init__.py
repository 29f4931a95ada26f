"""The statistics: NumPy in, NumPy out, with a row for each scalar. Read from the top down.

columns    Named results, computed for a block of scalars in one pass
marginal   Each scalar's estimated distribution
ladder     Which estimator a scalar's interval gets
sample     The sorted draws that estimators work on
draws      A block of scalars' draws, in the order drawn
"""
