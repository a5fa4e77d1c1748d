"""Filter, smoother, optimiser and sampler for any linear Gaussian model. No climate is in here.

Many versions of a model are worked on at once, so that the innermost loops are long and alike.
Each version is a draw: a set of parameters, whether it is drawn at random or is one of the points
at which an optimiser takes differences. The draws lie along the last axis of every array, and a
draw's result never depends on the others.

Single letters follow Durbin and Koopman (2012), Time Series Analysis by State Space Methods.
"""
