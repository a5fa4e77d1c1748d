"""The model written again, in full matrix form, as an independent check."""

import numpy as np
from scipy.linalg import expm
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ebmclim.models.two_layer.parameters import FitRecord


class Oracle(MLEModel):
    """Takes the same theta as ebmclim's filter, and keeps every series as a row of its own."""

    def __init__(self, record):
        endog = np.vstack([record.gmst, record.temperature, record.heat, record.anthropogenic]).T
        super().__init__(endog, k_states=4)
        self.record = record
        self["selection"] = np.eye(4)
        self.ssm.initialize_known(np.zeros(4), 1e6 * np.eye(4))
        self.ssm.tolerance = 0  # never switch to the steady-state shortcut

    def update(self, params, **kwargs):
        theta, record = super().update(params, **kwargs), self.record
        k, j, n = len(record.gmst), len(record.heat), self.nobs
        lam, gamma, cm, cd = theta[:4]
        h, h1, h2, rho, mu, offset, beta = np.split(theta[10:], np.cumsum([k, j, j, j, j, k]))
        uptake = record.efficacy * gamma
        rates = np.array(
            [[-(lam + uptake) / cm, uptake / cm, 1 / cm], [gamma / cd, -gamma / cd, 0], [0, 0, 0]]
        )
        transition = np.eye(4, dtype=theta.dtype)
        transition[:3, :3] = expm(rates) if record.exact else np.eye(3) + rates
        transition[2, 3] = 1
        self["transition"] = transition
        self["state_intercept"] = np.outer([*transition[:2, 2], 0, 0], record.natural)
        self["state_cov"] = np.diag(theta[4:8])
        rows = [[1, 0, 0, 0]] * k + [[0, 1, 0, 0]] * j + [[0, cd, 0, 0]] * j + [[0, 0, 1, 0]]
        self["design"] = np.array(rows)
        intercept = np.r_[offset, mu, cd * mu, 0]
        if len(beta):
            intercept = np.tile(intercept[:, None], n)
            intercept[:k] += beta @ record.covariates
        self["obs_intercept"] = intercept
        errors = np.diag(np.r_[h, h1, h2, theta[8]])
        first = k + np.arange(j)
        errors[first, first + j] = errors[first + j, first] = rho * np.sqrt(h1 * h2)
        if record.late < n:
            errors = np.repeat(errors[..., None], n, axis=-1)
            errors[-1, -1, record.late :] = theta[9]
        self["obs_cov"] = errors


def random_case(seed, years=40):
    """Random parameters, sources, options and missing values, with data of about the right size."""
    rng = np.random.default_rng(seed)
    k, j, c = rng.integers(1, 6), rng.integers(1, 4), rng.integers(0, 3)
    physical = rng.uniform([-0.3, 0.3, 4, 50], [2.5, 2, 25, 250])
    theta = np.r_[
        physical,
        10 ** rng.uniform([-3, -5, -4, -5, -4, -4], [-1.5, -3, -2, -3, -2, -2]),
        10 ** rng.uniform(-4, -2, k),
        10 ** rng.uniform(-4, -3, j),
        physical[3] ** 2 * 10 ** rng.uniform(-4, -3, j),
        rng.uniform(-0.9, 0.99, j),
        rng.normal(-0.2, 0.05, j),
        rng.normal(0, 0.03, k + c),
    ]
    trend, share = np.linspace(0, 1, years), rng.choice([0, 0.15, 0.5])

    def series(rows, slope, noise):
        values = slope * trend + rng.normal(0, noise, (rows, years))
        return np.where(rng.random(values.shape) < share, np.nan, values)

    record = FitRecord(
        series(k, 1, 0.08),
        series(j, 0.2, 0.02),
        physical[3] * series(j, 0.2, 0.02),
        series(1, 2, 0.05)[0],
        rng.normal(0, 0.4, years),
        rng.normal(0, 1, (c, years)),
        int(rng.choice([years, years // 2])),
        float(rng.choice([1.0, 1.3])),
        bool(rng.integers(2)),
    )
    if j > 1:  # an ocean source with only one series of its pair
        record[rng.integers(1, 3)][-1] = np.nan
    if share:  # and a year with nothing at all
        for values in record[:4]:
            values[..., 7] = np.nan
    return theta, record


def general(system, observed, draw=0):
    """Any System in statsmodels, with its regression coefficients as further, constant states."""
    system = system.expanded()
    T, Q, Z, H, a, P, B, D = (
        part[..., min(draw, part.shape[-1] - 1)]
        for part in system[:-1]
        if part is not system.inputs
    )
    U, years = system.inputs, len(observed)
    size, m = a.shape
    T, Q, Z, H, B, D = (np.broadcast_to(M, (years, *M.shape[-2:])) for M in (T, Q, Z, H, B, D))
    total = size + m - 1
    transition, noise = np.tile(np.eye(total), (years, 1, 1)), np.zeros((years, total, total))
    transition[:, :size], noise[:, :size, :size] = np.dstack([T, (B @ U)[..., 1:]]), Q
    model = MLEModel(observed, k_states=total)
    model["selection"], model.ssm.tolerance = np.eye(total), 0
    for name, values in {
        "transition": transition,
        "state_cov": noise,
        "design": np.dstack([Z, (D @ U)[..., 1:]]),
        "obs_cov": H,
        "state_intercept": np.pad((B @ U)[..., 0], ((0, 0), (0, m - 1))),
        "obs_intercept": (D @ U)[..., 0],
    }.items():
        model[name] = np.moveaxis(values, 0, -1).copy()
    columns = np.vstack([a[:, 1:], np.eye(m - 1)])
    model.ssm.initialize_known(
        np.pad(a[:, 0], (0, m - 1)), columns @ columns.T + np.pad(P, (0, m - 1))
    )
    return model.ssm.smooth()
