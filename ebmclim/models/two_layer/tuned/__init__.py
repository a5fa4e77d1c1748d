"""The fast path of the paper's model: a filter, gradient and search written for its four states.

It takes plain arrays and checks nothing. Its likelihood and its smoothed states are those of
`statespace` for `two_layer.system`, which the tests confirm. It is kept because a gradient takes a
hundredth of the time here.

The filter and smoother use the letters of Durbin and Koopman (2012), Time Series Analysis by State
Space Methods: the state's mean a and covariance P, the transition T, the noise's variances Q, the
prediction error v with its variance F, the gain K, and the backward quantities r, N, u and D.

Compiled code spells out its loops, because NumPy's expressions take Numba seconds to compile.
"""
