"""What each draw of a posterior says happened during the record.

Parameters are by label, with one value for each draw.
"""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...datasets import baselines, components
from ...models import historical, weather
from ...models.historical import GMST, Evidence, States
from ...runtime.parallel import checkpoint, for_each, thread_count
from ...statespace.smoother import draw_states, times
from ...statespace.system import Array
from ..members import Seed
from .inference import coefficients
from .priors import by_name

DRAWS_AT_ONCE = 192  # Each task of a thread smooths so many, which bounds its memory.
MOST_BYTES_KEPT = 100_000_000


class Past(NamedTuple):
    """A path of the states for each draw, over the years of the evidence."""

    first_state: Array  # the climate's states, by (state, draw)
    last_state: Array  # all but the persistent errors, by (state, draw)
    # The observed series without their errors but with their offsets, by (year, series, draw).
    signal: Array
    deepest_layer: Array  # by (year, draw), in K
    unexplained_forcing: Array  # by (year, draw), in W m-2
    feedback_loss: Array  # by (year, draw), in W m-2 K-1


# The last past that was drawn, by a digest of all that it depends on. Drawing it is most of a
# projection's work, and people ask one posterior several questions in a row.
_latest: dict[bytes, Past] = {}


def draw_past(evidence: Evidence, parameters: Mapping[str, Array], seed: Seed | None) -> Past:
    """Draw each path given the record. Without a seed, each is the mean given the record.

    Callers share the arrays, which therefore cannot be changed.
    """
    digest = hashlib.sha256(repr((seed, list(parameters))).encode())
    for values in map(np.ascontiguousarray, (*evidence, *parameters.values())):
        digest.update(repr(values.shape).encode() + values.tobytes())
    past = _latest.get(digest.digest())
    if past is None:
        past = _smoothed(evidence, parameters, seed)
        for path in past:
            path.flags.writeable = False
        _latest.clear()
        if past.signal.nbytes <= MOST_BYTES_KEPT:
            _latest[digest.digest()] = past
    return past


def _smoothed(evidence: Evidence, parameters: Mapping[str, Array], seed: Seed | None) -> Past:
    draw_count = len(parameters["feedback"])
    year_count = len(evidence.years)
    at = States.of(len(by_name(parameters)["heat_capacity"]))
    physical = slice(0, at.gmst_error)  # every state but the persistent errors
    regressors = historical.regressors(evidence)
    inputs = historical.with_constant(np.zeros(regressors.shape[:2]), regressors)
    c = np.vstack([np.ones(draw_count), coefficients(evidence, parameters)])
    past = Past(
        first_state=np.empty((at.climate.stop, draw_count)),
        last_state=np.empty((physical.stop, draw_count)),
        signal=np.empty((year_count, len(historical.SERIES), draw_count)),
        deepest_layer=np.empty((year_count, draw_count)),
        unexplained_forcing=np.empty((year_count, draw_count)),
        feedback_loss=np.empty((year_count, draw_count)),
    )

    def smooth_some(task: int) -> None:
        some = slice(task * DRAWS_AT_ONCE, (task + 1) * DRAWS_AT_ONCE)
        of_some = by_name({label: values[some] for label, values in parameters.items()})
        system = historical.system(of_some, evidence, inputs)
        rng = None if seed is None else np.random.default_rng([*np.ravel(seed), 1, task])
        states = draw_states(system, evidence.observed[..., None], c[:, some], rng)
        from_states = times(system.expanded().design[:, :, physical], states[:, physical])
        from_inputs = np.einsum("tic,cd->tid", system.feed[..., 0] @ inputs, c[:, some])
        past.signal[..., some] = from_states + from_inputs
        past.first_state[:, some] = states[0, at.climate]
        past.last_state[:, some] = states[-1, physical]
        past.deepest_layer[:, some] = states[:, at.deepest_layer]
        past.unexplained_forcing[:, some] = states[:, at.unexplained_forcing]
        past.feedback_loss[:, some] = states[:, at.feedback_loss]

    for_each(smooth_some, -(-draw_count // DRAWS_AT_ONCE), thread_count(), "States")
    return past


def scales(evidence: Evidence, parameters: Mapping[str, Array]) -> Array:
    """The factor on each component, by (component, draw), without the aerosols' course."""
    return np.array([parameters[f"forcing_scale/{name}"] for name in evidence.components])


def aerosol_addition(years: np.ndarray, parameters: Mapping[str, Array]) -> Array:
    """What the aerosols' course adds to their scale, by (year, draw)."""
    named = by_name(parameters)
    return historical.aerosol_course(years) @ [named[name] for name in historical.AEROSOL_COURSE]


def scaled_forcing(
    evidence: Evidence, parameters: Mapping[str, Array], chosen: np.ndarray
) -> Array:
    """The sum of the chosen components as each draw has them, by (year, draw) in W m-2."""
    aerosols = evidence.forcing[:, chosen & historical.is_aerosol(evidence)].sum(axis=1)
    scaled = evidence.forcing[:, chosen] @ scales(evidence, parameters)[chosen]
    return np.asarray(scaled + aerosols[:, None] * aerosol_addition(evidence.years, parameters))


def forcing_by_part(evidence: Evidence, parameters: Mapping[str, Array]) -> Array:
    """The anthropogenic and natural forcing by (part, year, draw), on the published baseline."""
    in_part = [components.within(evidence.components, part) for part in components.PARTS]
    return np.array([scaled_forcing(evidence, parameters, chosen) for chosen in in_part])


def _surface_response(
    step: weather.AnnualStep, driving: Array, feedback_loss: Array, start: Array | float = 0.0
) -> Array:
    """The warming under the forcing that drives each year's step. All are by (year, draw)."""
    state = start + np.zeros_like(step.gain)
    warming = np.empty_like(driving)
    for year, forcing in enumerate(driving):
        warming[year] = state[weather.SURFACE]
        pushed = step.gain * (forcing + feedback_loss[year] * warming[year])
        state = times(step.transition, state) + pushed
    return warming


def warming_by_cause(
    evidence: Evidence, parameters: Mapping[str, Array], past: Past
) -> tuple[dict[str, Array], Array]:
    """Each draw's GMST, split into parts that add up to it, in K relative to 1850-1900.

    The model is linear, so the response to each forcing can be run on its own. The first result has
    arrays by (year, draw), and the second is the forced warming by (component, year, draw).
    """
    step = weather.annual_step(*historical.physics(by_name(parameters)))

    # Each cause meets the feedback that the draw had in each year.
    loss = past.feedback_loss

    def since_preindustrial(values: Array) -> Array:
        return np.asarray(baselines.relative(values, evidence.years))

    by_component = np.empty((len(evidence.components), *past.deepest_layer.shape))
    for place, is_this_one in enumerate(np.eye(len(evidence.components), dtype=bool)):
        checkpoint()
        forcing = scaled_forcing(evidence, parameters, is_this_one)
        between_years = (forcing + np.roll(forcing, -1, axis=0)) / 2  # The last drives no year.
        by_component[place] = since_preindustrial(_surface_response(step, between_years, loss))

    is_natural = components.within(evidence.components, components.NATURAL)
    forced = by_component.sum(axis=0)
    gmst = since_preindustrial(past.signal[:, GMST])
    el_nino = since_preindustrial(np.outer(evidence.el_nino, parameters["el_nino_effect"]))
    # The unexplained forcing has acted before 1750 too, and is what the layers then remember.
    response = _surface_response(step, past.unexplained_forcing, loss, past.first_state)
    unexplained = since_preindustrial(response)
    warming = {
        "human": by_component[~is_natural].sum(axis=0),
        "natural": by_component[is_natural].sum(axis=0),
        "inherited": np.zeros_like(forced),  # A posterior starts from rest.
        "forced": forced,
        "el_nino": el_nino,
        "internal": gmst - forced - el_nino - unexplained,
        "unexplained": unexplained,
        "gmst": gmst,
    }
    return warming, by_component
