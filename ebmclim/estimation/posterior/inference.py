"""Drawing the posterior of one record.

Every parameter is worked on as a shock: the standard normal number from which `priors.drawn` makes
its value. The filter integrates out the regression coefficients and then draws them exactly, so the
chains run over the other parameters alone.
"""

from collections.abc import Mapping

import numpy as np

from ...errors import EbmclimError
from ...models import historical
from ...models.constants import F2X
from ...models.historical import FORCING, Evidence
from ...runtime.parallel import for_each
from ...statespace import sampler
from ...statespace.kalman import Filtered, run_filter
from ...statespace.optimiser import descend, survey
from ...statespace.system import Array, System
from .evidence import offset_prior
from .priors import CO2_SCALE, SCALE, SENSITIVITIES, Prior, by_name, drawn, is_coefficient

POINTS_AT_ONCE = 512  # in each task of a thread
# W m-2, as the root of the sum of squares over all years. The components are so alike in shape that
# most combinations of their scales change the forcing by less than this. Those keep their prior.
# The weather alone is several times as large in any one year.
INDISTINCT_FORCING = 0.05
# In the search for the mode: the log density that may be left ungained, and the most steps.
MODE_TOLERANCE, MODE_STEPS = 0.02, 40
LEAST_CURVATURE = 0.8  # The prior has 1, so the first proposal is never much wider than that.
_OF_SERIES = {
    "ocean_heat_content": ("heat_error_factor", "heat_noise", "heat_share_factor", "heat_offset"),
    "energy_imbalance": (
        "imbalance_noise",
        "imbalance_offset",
        "imbalance_drift",
        "el_nino_imbalance",
    ),
}


def coefficient_labels(components: tuple[str, ...]) -> list[str]:
    """In the order of `historical.regressors`."""
    return [*(SCALE + name for name in components), *historical.LINEAR]


def coefficients(evidence: Evidence, values: Mapping[str, Array]) -> Array:
    """The regression coefficients by (coefficient, draw), from parameters by label."""
    parameters = by_name(values)
    return np.array([parameters[label] for label in coefficient_labels(evidence.components)])


def with_feedback(values: Mapping[str, Array]) -> dict[str, Array]:
    """Parameters by label with F2x, and with the feedback if a sensitivity stands in its place."""
    completed = dict(values)
    if CO2_SCALE in values:
        completed["forcing_2xco2"] = F2X * values[CO2_SCALE]
    if "feedback" not in values:
        historical_ecs = values.get("historical_ecs")
        if historical_ecs is None:
            historical_ecs = values["ecs"] * np.exp(-values["pattern_effect"])
        completed["feedback"] = completed["forcing_2xco2"] / historical_ecs
    return completed


def with_derived(values: Mapping[str, Array]) -> dict[str, Array]:
    """Parameters by label, and what follows from them."""
    completed = with_feedback(values)
    layers = historical.physics(by_name(completed))[0]
    later = historical.later(layers, values["pattern_effect"])
    derived = {
        "ecs": later.ecs(),
        "historical_ecs": layers.ecs(),
        "tcr": later.tcr(),
        "historical_tcr": layers.tcr(),
    }
    return derived | completed


def _uninformed(evidence: Evidence, priors: Mapping[str, Prior]) -> set[str]:
    """The parameters that the record says nothing of. They keep their prior."""
    absent = [name for name in _OF_SERIES if name not in evidence.present]
    labels = {label for name in absent for label in _OF_SERIES[name]}
    onset = priors.get("pattern_onset", Prior(np.inf, 0))
    if onset.centre - 5 * onset.width >= evidence.years[-1]:
        labels |= {"pattern_onset"} if "ecs" in priors else {"pattern_onset", "pattern_effect"}
    if priors["pattern_effect"] == (0, 0):
        labels.add("pattern_onset")
    if "feedback" in priors:
        labels.add("forcing_2xco2")
    return labels


class Problem:
    """A record and its priors.

    `sampled` are the labels that the chains run over, and `integrated` those of the coefficients.
    `basis`, by (integrated coefficient, column), is orthonormal. Its columns are the combinations
    of the coefficients' shocks that the filter sees.
    """

    def __init__(self, evidence: Evidence, priors: Mapping[str, Prior]) -> None:
        self.evidence = evidence
        self.priors = {**priors, "surface_offset": offset_prior(evidence)}
        uninformed = _uninformed(evidence, self.priors)
        varied = [name for name, one in self.priors.items() if one.width and name not in uninformed]

        # With a prior on a sensitivity, the feedback depends on CO2's scale. The chains then run
        # over that scale too, and it stays the filter's first coefficient.
        has_sensitivity = any(label in priors for label in SENSITIVITIES)
        self.samples_co2 = has_sensitivity and CO2_SCALE in varied
        self.sampled = [label for label in varied if not is_coefficient(label)]
        self.sampled += [CO2_SCALE] if self.samples_co2 else []

        labels = coefficient_labels(evidence.components)
        regressors = historical.regressors(evidence)
        centres, widths = np.transpose([self.priors.get(label, (0, 0)) for label in labels])
        places = [
            n for n, label in enumerate(labels) if label in varied and regressors[..., n].any()
        ]
        if self.samples_co2:
            places = list(dict.fromkeys([labels.index(CO2_SCALE), *places]))
        self.integrated = [labels[place] for place in places]
        per_shock = (regressors * widths)[..., places]
        self.basis = self._basis(per_shock)
        self.inputs = historical.with_constant(regressors @ centres, per_shock @ self.basis)

    def _basis(self, per_shock: Array) -> Array:
        """From the inputs by (year, input, coefficient), for one unit of each one's shock."""
        is_merged = np.asarray(per_shock[:, FORCING].any(axis=0))
        is_merged[:1] &= not self.samples_co2
        _, sizes, directions = np.linalg.svd(per_shock[:, FORCING, is_merged], full_matrices=False)
        distinct = np.eye(len(is_merged))[:, is_merged] @ directions[sizes > INDISTINCT_FORCING].T
        return np.hstack([np.eye(len(is_merged))[:, ~is_merged], distinct])

    def system(self, x: Array) -> System:
        """For shocks of the sampled parameters by (parameter, draw). The others are zero."""
        shocks = dict(zip(self.sampled, x, strict=True))
        every = np.array([shocks.get(label, np.zeros(x.shape[1])) for label in self.priors])
        parameters = by_name(with_feedback(drawn(self.priors, every)))
        return historical.system(parameters, self.evidence, self.inputs)

    def _co2_surprise(self, out: Filtered, x: Array) -> Array:
        """How many standard deviations CO2's shock is from its mean given the record, by draw."""
        precision = out.information[1, 1]
        return np.asarray((x[-1] + out.information[1, 0] / precision) * np.sqrt(precision))

    def objective(self, x: Array, _: object = None) -> tuple[Filtered, Array]:
        """The filter's output, and what the log posterior has less than its log-likelihood."""
        out = run_filter(self.system(x), self.evidence.observed[..., None])
        if not self.samples_co2:
            return out, (x**2).sum(axis=0) / 2
        # The filter has integrated over CO2's scale. Its density given the record undoes that.
        of_co2 = self._co2_surprise(out, x) ** 2 - np.log(out.information[1, 1])
        return out, ((x[:-1] ** 2).sum(axis=0) + of_co2) / 2

    def density(self, x: Array, rng: np.random.Generator, threads: int) -> tuple[Array, Array]:
        """The log posterior of points by (point, parameter), and a draw of the filter's columns."""
        log_density = np.empty(len(x))
        shocks = rng.standard_normal((len(x), self.basis.shape[1]))

        def work(task: int) -> None:
            some = slice(task * POINTS_AT_ONCE, (task + 1) * POINTS_AT_ONCE)
            with np.errstate(all="ignore"):
                out, penalty = self.objective(x[some].T)
                log_density[some] = np.nan_to_num(
                    out.log_likelihood - penalty, nan=-np.inf, neginf=-np.inf
                )
                if self.samples_co2:
                    shocks[some, 0] = self._co2_surprise(out, x[some].T)
                shocks[some] = out.coefficients(shocks[some].T)[1:].T

        for_each(work, -(-len(x) // POINTS_AT_ONCE), threads, "Sampling" if threads > 1 else None)
        return log_density, shocks

    def _mode(self) -> tuple[Array, Array]:
        """The mode, and a rough covariance."""
        only_problem = np.zeros(1, int)
        size = len(self.sampled)
        start = survey(self.objective, np.zeros((1, size)), only_problem)
        if not np.isfinite(start.cost[0]):
            raise EbmclimError(
                "The record has no likelihood under these priors. Check their units."
            )
        best = descend(
            self.objective, start, only_problem, MODE_TOLERANCE, MODE_STEPS, np.eye(size)
        )
        curvature, axes = np.linalg.eigh(best.curvature[0])
        return best.x[0], (axes / np.maximum(curvature, LEAST_CURVATURE)) @ axes.T

    def sample(self, chains: int, draws: int, seed: int, threads: int) -> dict[str, Array]:
        """Every parameter by label, with the chains end to end."""
        for_chains, for_columns, for_priors = np.random.default_rng(seed).spawn(3)
        count = chains * draws
        from_priors = for_priors.standard_normal((len(self.priors), count))
        shocks = dict(zip(sorted(self.priors), from_priors, strict=True))

        def density(x: Array) -> tuple[Array, Array]:
            return self.density(x, for_columns, threads)

        if self.sampled:
            x, columns = sampler.sample(density, *self._mode(), chains, draws, for_chains)
        else:
            x = np.empty((count, 0))
            columns = density(x)[1]

        # The coefficients' shocks keep their prior, but for the combinations that the filter saw.
        of_coefficients = np.reshape([shocks[label] for label in self.integrated], (-1, count))
        seen_in_prior = np.einsum("ck,cn->kn", self.basis, of_coefficients)
        change = columns.reshape(count, -1).T - seen_in_prior
        of_coefficients = of_coefficients + np.einsum("ck,kn->cn", self.basis, change)
        shocks |= dict(zip(self.integrated, of_coefficients, strict=True))
        shocks |= dict(zip(self.sampled, x.reshape(count, -1).T, strict=True))
        return drawn(self.priors, np.array([shocks[label] for label in self.priors]))
