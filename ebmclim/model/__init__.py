"""The state space model on plain arrays: NumPy and Numba only, and no input checks.

The filter and smoother use the letters of Durbin and Koopman (2012), Time Series Analysis by
State Space Methods: state mean a and covariance P, transition T, noise variances Q, prediction
error v with variance F, gain K, and the backward quantities r, N, u and D.

`parameters`, `dynamics`, `response` and `simulation` do not import Numba.
"""
