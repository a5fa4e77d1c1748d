"""The posterior against independent checks, on simulated records."""

import emcee
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import kstest

from ebmclim.estimation.posterior.inference import Problem, coefficient_labels, with_derived
from ebmclim.estimation.posterior.priors import by_name, chosen, drawn
from ebmclim.models import historical
from ebmclim.statespace.smoother import simulate

from ..helpers import components_of
from ..oracle import general

AGENTS = ("CO2", "aerosol-cloud_interactions", "volcanic")


def from_the_prior(seed, layers=3, fixed=None, first=1765):
    """A record, as the problem that it poses, and the truth behind it."""
    rng, years = np.random.default_rng(seed), np.arange(first, 2021)
    agents = components_of("rcp45").loc[years, list(AGENTS)].to_numpy()
    seen = years[:, None] >= [1920, 1955, 2001]  # so that the offset's prior is not from the data
    errors = np.outer(np.linspace(3, 1, len(years)), [0.03, 8, 0])
    blank = historical.Evidence(
        years, errors * np.nan, errors, rng.normal(size=len(years)), AGENTS, agents
    )
    priors = Problem(blank, chosen(fixed, layers, AGENTS)).priors
    truth = drawn(priors, rng.standard_normal((len(priors), 1)))
    c = np.array([truth[label] for label in coefficient_labels(AGENTS)])
    system = historical.system(by_name(truth), blank, historical.regressors(blank) @ c)
    observed = np.where(seen, simulate(system, np.ones((1, 1)), rng)[1][..., 0], np.nan)
    return Problem(blank._replace(observed=observed), priors), with_derived(truth)


@pytest.mark.parametrize("layers", [2, 3])
def test_the_likelihood_matches_statsmodels(layers):
    problem, _ = from_the_prior(layers, layers)
    x = np.random.default_rng(0).normal(size=(len(problem.free), 2))
    value = problem.objective(x)[0].log_likelihood
    for lane in range(2):
        theirs = general(problem.system(x), problem.evidence.observed, lane)
        assert value[lane] == pytest.approx(theirs.llf, abs=1e-5)


def test_the_mean_follows_the_equations():
    problem, truth = from_the_prior(0)
    (c1, c2, c3), (k1, k2, k3) = (
        by_name(truth)[n][:, 0] for n in ("heat_capacity", "heat_transfer")
    )
    lost, evidence = truth["efficacy"][0] * k3, problem.evidence
    rates = np.array([[-k1 - k2, k2, 0, 1], [k2, -k2 - lost, lost, 0], [0, k3, -k3, 0], [0] * 4])
    step, forcing = expm(rates / np.c_[[c1, c2, c3, 1]])[:3], evidence.forcing.sum(axis=1)
    state, wanted = np.zeros(3), []
    for now, later in zip(forcing, np.r_[forcing[1:], 0], strict=True):
        heat = state @ [c1, c2, c3] * truth["heat_share_factor"][0] / 0.062127
        wanted.append([state[0], heat, now - k1 * state[0] + (k3 - lost) * (state[1] - state[2])])
        state = step @ [*state, (now + later) / 2]
    inputs = historical.regressors(evidence)[..., : len(AGENTS)].sum(axis=2, keepdims=True)
    ours = simulate(historical.system(by_name(truth), evidence, inputs), np.ones((1, 1)), None)[1]
    np.testing.assert_allclose(ours[..., 0], wanted, rtol=1e-4, atol=1e-9)


SOME = {
    "forcing_noise_rate": 2.7,
    "forcing_noise": 0.6,
    "heat_share_factor": 1.0,
    "heat_noise": 6.0,
}


MORE = {"imbalance_noise": 0.12, "gmst_noise": 0.03, "heat_capacity/2": 85.0}


def test_the_truths_ranks_are_uniform():
    ranks = []
    for seed in range(40):
        problem, truth = from_the_prior(seed, 2, SOME | MORE, 1880)
        draws = with_derived(problem.sample(2, 50, seed, 1))
        varied = [label for label, values in draws.items() if np.ptp(values)]
        ranks.append([(draws[label] < truth[label]).mean() for label in varied])
    assert min(kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.01 / len(
        varied
    )
    assert 0.87 < np.mean(np.abs(np.array(ranks) - 0.5) <= 0.45) < 0.93


def test_emcee_gives_the_same_quantiles():
    problem, _ = from_the_prior(1, 3, SOME, 1880)
    rng, size = np.random.default_rng(0), len(problem.free)
    ours = problem.sample(4, 1000, 0, 2)
    moves = emcee.moves.DEMove()
    walkers = emcee.EnsembleSampler(
        128, size, lambda x: problem.density(x, rng, 1)[0], moves=moves, vectorize=True
    )
    start = emcee.State(
        0.3 * rng.standard_normal((128, size)), random_state=np.random.RandomState(0).get_state()
    )
    walkers.run_mcmc(start, 600)
    for label, theirs in zip(
        problem.free, walkers.get_chain(discard=200, flat=True).T, strict=True
    ):
        prior = problem.priors[label]
        mine = np.log(ours[label] / prior.centre) / prior.width
        apart = np.quantile(mine, [0.05, 0.5, 0.95]) - np.quantile(theirs, [0.05, 0.5, 0.95])
        assert np.abs(apart).max() < 0.25 * theirs.std(), label
