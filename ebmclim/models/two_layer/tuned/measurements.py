"""From many series to at most one observation a year of each observed state, and back.

Every series is first rewritten as direct measurements of one state, with independent errors and
one variance a row. Their precision-weighted mean then carries all that they say about the state
(Jungbacker and Koopman 2015), so the filter's cost does not grow with the number of sources.

An ocean pair of temperature T and heat O becomes two things. The gap O - capacity T is pure error.
T - offset - slope * gap measures the deep ocean, with an error that is independent of the gap.
Years with only T or only O get rows of their own. So the rows are: each GMST source; three for each
ocean source; and the forcing before and after any break in its error variance.

Names such as `by_gap` are derivatives of the log-likelihood by that quantity.
"""

import numpy as np

from ....statespace.jit import inlined, inner
from ..parameters import DEEP, DEEP_CAPACITY, FORCING_ERROR, LEVEL, MIXED, Array, FitRecord
from ..parameters import blocks as _blocks

blocks = inlined(_blocks)

LOG_2PI = np.log(2 * np.pi)
# An error variance of zero is a valid estimate. Weighting by its inverse needs a floor, and this
# one (an error of 1e-8 K) is far below anything that moves the likelihood.
FLOOR = 1e-16


@inlined
def _state_of(row: int, record: FitRecord) -> int:
    gmst_count = record.gmst.shape[0]
    return (
        MIXED
        if row < gmst_count
        else DEEP
        if row < gmst_count + 3 * record.heat.shape[0]
        else LEVEL
    )


@inner
def _pair(
    capacity: float, temperature_std: float, heat_std: float, correlation: float
) -> tuple[float, float, float]:
    """The gap's variance, the slope of T's error on the gap, and the variance left over."""
    gap_variance = max(
        (heat_std - capacity * temperature_std) * (heat_std - capacity * temperature_std)
        + 2 * capacity * temperature_std * heat_std * (1 - correlation),
        FLOOR,
    )
    slope = temperature_std * (correlation * heat_std - capacity * temperature_std) / gap_variance
    return (
        gap_variance,
        slope,
        (temperature_std * heat_std)
        * (temperature_std * heat_std)
        * (1 - correlation)
        * (1 + correlation)
        / gap_variance,
    )


@inner
def direct(theta: Array, record: FitRecord) -> tuple[Array, Array, float]:
    """The direct measurements (row, year), each row's weight, and the likelihood they leave out."""
    (
        at_gmst,
        at_temperature,
        at_heat,
        at_correlation,
        at_ocean_offset,
        at_offset,
        at_coefficient,
        _,
    ) = blocks(record)
    gmst_count, years = record.gmst.shape
    oceans = record.heat.shape[0]
    rows = gmst_count + 3 * oceans + 2
    y = np.zeros((rows, years))
    weight = np.zeros(rows)
    for k in range(gmst_count):
        weight[k] = 1 / max(theta[at_gmst + k], FLOOR)
        offset = theta[at_offset + k]
        for t in range(years):
            y[k, t] = record.gmst[k, t] - offset
        for c in range(record.covariates.shape[0]):
            for t in range(years):
                y[k, t] -= theta[at_coefficient + c] * record.covariates[c, t]
    capacity = theta[DEEP_CAPACITY]
    left_out = 0.0
    for j in range(oceans):
        row = gmst_count + 3 * j
        ocean_offset = theta[at_ocean_offset + j]
        h1 = max(theta[at_temperature + j], FLOOR)
        h2 = max(theta[at_heat + j], FLOOR)
        gap_variance, slope, variance_left = _pair(
            capacity, np.sqrt(h1), np.sqrt(h2), theta[at_correlation + j]
        )
        weight[row] = 1 / max(variance_left, FLOOR)
        weight[row + 1] = 1 / h1
        weight[row + 2] = capacity * capacity / h2
        paired, alone, squares = 0, 0, 0.0
        for t in range(years):
            temperature = record.temperature[j, t]
            heat = record.heat[j, t]
            gap = heat - capacity * temperature
            y[row, t] = temperature - ocean_offset - slope * gap
            y[row + 1, t] = temperature - ocean_offset if np.isnan(heat) else np.nan
            y[row + 2, t] = heat / capacity - ocean_offset if np.isnan(temperature) else np.nan
            if not np.isnan(gap):
                paired += 1
                squares += gap * gap
            elif not np.isnan(heat):
                alone += 1
        left_out -= 0.5 * (
            paired * (LOG_2PI + np.log(gap_variance)) + squares / gap_variance
        ) + alone * np.log(capacity)
    for late in range(2):
        weight[rows - 2 + late] = 1 / max(theta[FORCING_ERROR + late], FLOOR)
        for t in range(years):
            y[rows - 2 + late, t] = (
                record.anthropogenic[t] if (t >= record.late) == late else np.nan
            )
    return y, weight, left_out


@inner
def collapse(y: Array, weight: Array, record: FitRecord) -> tuple[Array, Array, float]:
    """Each state's weighted mean and its variance (state, year), and the likelihood left out.

    The variance is infinite where nothing was observed. `y` is overwritten with the deviations
    from the means.
    """
    rows, years = y.shape
    mean = np.zeros((3, years))
    variance = np.zeros((3, years))
    shift = np.zeros((3, years))
    left_out = 0.0
    for i in range(rows):
        state = _state_of(i, record)
        row_weight = weight[i]
        count = 0
        for t in range(years):
            seen = not np.isnan(y[i, t])
            variance[state, t] += row_weight if seen else 0.0
            mean[state, t] += row_weight * y[i, t] if seen else 0.0
            count += seen
        left_out -= 0.5 * count * (LOG_2PI - np.log(row_weight))
    for state in range(3):
        for t in range(years):
            variance[state, t] = 1 / variance[state, t]
            mean[state, t] *= variance[state, t]
    # A second pass removes the mean's rounding error, which a very precise row would magnify.
    for i in range(rows):
        state = _state_of(i, record)
        row_weight = weight[i]
        for t in range(years):
            y[i, t] -= mean[state, t]
            shift[state, t] += 0.0 if np.isnan(y[i, t]) else row_weight * y[i, t]
    squares = np.zeros(years)
    for i in range(rows):
        state = _state_of(i, record)
        row_weight = weight[i]
        for t in range(years):
            y[i, t] -= shift[state, t] * variance[state, t]
            squares[t] += 0.0 if np.isnan(y[i, t]) else row_weight * y[i, t] * y[i, t]
    for t in range(years):
        left_out -= 0.5 * squares[t]
    return mean, variance, left_out


@inner
def expand(
    y: Array, weight: Array, variance: Array, u: Array, D: Array, record: FitRecord
) -> Array:
    """Reverse `collapse`: return the score of each row's variance.

    `y` holds the deviations, and is overwritten with minus the score of each measurement.
    """
    rows, years = y.shape
    score, terms = np.zeros(rows), np.zeros(years)
    for i in range(rows):
        state = _state_of(i, record)
        row_weight = weight[i]
        for t in range(years):
            share = row_weight * variance[state, t]
            row_u = row_weight * y[i, t] + share * u[state, t]
            seen = not np.isnan(y[i, t])
            terms[t] = (
                row_u * row_u - row_weight * (1 - share) - share * share * D[state, t]
                if seen
                else 0.0
            )
            y[i, t] = row_u if seen else 0.0
        total = 0.0
        for t in range(years):
            total += terms[t]
        score[i] = 0.5 * total
    return score


@inner
def add_score(theta: Array, record: FitRecord, u: Array, by_row: Array, score: Array) -> None:
    """Reverse `direct`: add to `score` what theta contributes through the measurements."""
    (
        at_gmst,
        at_temperature,
        at_heat,
        at_correlation,
        at_ocean_offset,
        at_offset,
        at_coefficient,
        _,
    ) = blocks(record)
    gmst_count, years = record.gmst.shape
    for k in range(gmst_count):
        score[at_gmst + k] += by_row[k]
        total = 0.0
        for t in range(years):
            total += u[k, t]
        score[at_offset + k] += total
        for c in range(record.covariates.shape[0]):
            for t in range(years):
                score[at_coefficient + c] += u[k, t] * record.covariates[c, t]
    capacity = theta[DEEP_CAPACITY]
    for j in range(record.heat.shape[0]):
        row = gmst_count + 3 * j
        correlation = theta[at_correlation + j]
        h1 = max(theta[at_temperature + j], FLOOR)
        h2 = max(theta[at_heat + j], FLOOR)
        temperature_std, heat_std = np.sqrt(h1), np.sqrt(h2)
        gap_variance, slope, variance_left = _pair(capacity, temperature_std, heat_std, correlation)
        by_offset, by_gap, by_slope = 0.0, 0.0, 0.0
        by_capacity = -2 * by_row[row + 2] * h2 / (capacity * capacity * capacity)
        for t in range(years):
            temperature = record.temperature[j, t]
            heat = record.heat[j, t]
            gap = heat - capacity * temperature
            by_offset += u[row, t] + u[row + 1, t] + u[row + 2, t]
            if not np.isnan(gap):
                by_gap += 0.5 * (gap * gap / gap_variance - 1) / gap_variance
                by_slope += u[row, t] * gap
                by_capacity += (gap / gap_variance - u[row, t] * slope) * temperature
            elif not np.isnan(heat):
                by_capacity += (u[row + 2, t] * heat / capacity - 1) / capacity
        # With h1 and h2 the errors' variances, c their covariance and C the capacity, the gap has
        # the variance g = h2 - 2 C c + C^2 h1. The slope is (c - C h1) / g, and the variance that
        # is left is (h1 h2 - c^2) / g.
        c = correlation * temperature_std * heat_std
        by_numerator = by_slope / gap_variance
        by_left = by_row[row] / gap_variance
        by_gap -= by_numerator * slope + by_left * variance_left
        by_c = by_numerator - 2 * capacity * by_gap - 2 * c * by_left
        by_h1 = capacity * (capacity * by_gap - by_numerator) + h2 * by_left + by_row[row + 1]
        by_h2 = by_gap + h1 * by_left + by_row[row + 2] / (capacity * capacity)
        score[DEEP_CAPACITY] += by_capacity + 2 * (capacity * h1 - c) * by_gap - h1 * by_numerator
        score[at_temperature + j] += by_h1 + 0.5 * by_c * c / h1
        score[at_heat + j] += by_h2 + 0.5 * by_c * c / h2
        score[at_correlation + j] += by_c * temperature_std * heat_std
        score[at_ocean_offset + j] += by_offset
    score[FORCING_ERROR] += by_row[-2]
    score[FORCING_ERROR + 1] += by_row[-1]
