"""Confidence intervals from the slopes at the best fit, and whether the data identify each unknown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epikit.fitting import noise
from epikit.fitting.levenberg_marquardt import bounded_step
from epikit.fitting.problem import Problem
from epikit.model.system import Array

FLAT = 1e-6  # a combination of unknowns with this little effect, beside the largest, has none


@dataclass(frozen=True)
class Covariance:
    """How uncertain the estimates `x` are. Axes and ridges are rows, in multiples of each unknown's `unit`."""

    x: Array
    unit: Array
    axes: Array  #: independent directions, each one standard error long
    ridges: Array  #: directions that the data do not see
    plain: Array  #: the axes, if the noise were as even as least squares assume

    def errors(self, slopes: Array, plain: bool = False) -> Array:
        """Give the standard error of each quantity from its row of slopes. It is infinite if a ridge moves it."""
        scaled = slopes * self.unit
        moved = np.linalg.norm(scaled @ self.ridges.T, axis=-1) > 1e-3 * np.linalg.norm(scaled, axis=-1)
        return np.where(
            moved, np.inf, np.linalg.norm(scaled @ (self.plain if plain else self.axes).T, axis=-1)
        )


def covariance(problem: Problem, x: Array) -> Covariance:
    """Invert Fisher's information for a likelihood. Least squares get the sandwich HC3, which allows uneven noise."""
    residuals, jacobian = problem.evaluate(x)
    if problem.noise in noise.LIKELIHOODS:
        found = problem.solved(x)
        mean = noise.positive(found[:, 0])
        jacobian = found[:, 1:] / np.sqrt(mean + mean**2 / problem.sizes[problem.cells[1]])[:, None]
    felt = problem.felt(x, jacobian)
    unit = np.divide(1, np.linalg.norm(jacobian, axis=0), out=np.abs(x) + problem.knee, where=felt)
    u, values, vt = np.linalg.svd(jacobian * unit * felt, full_matrices=False)
    kept = values > FLAT * values[0]
    axes = vt[kept] / values[kept, None]
    if problem.noise in noise.LIKELIHOODS:
        axes *= problem.shrinkage
        return Covariance(x, unit, axes, vt[~kept], axes)
    left_out = residuals / np.maximum(1 - np.sum(u[:, kept] ** 2, axis=1), 1e-3)
    sandwich = np.linalg.qr(u[:, kept] * left_out[:, None], mode="r") @ axes
    return Covariance(x, unit, sandwich, vt[~kept], axes * np.sqrt(residuals @ residuals / problem.spare))


def around(value: Array, half: Array, by_factor: Array) -> Array:
    """Give the two ends of intervals. A positive quantity is uncertain by a factor rather than by an amount."""
    with np.errstate(all="ignore"):
        factor = np.exp(half / value)
        return np.where(by_factor, [value / factor, value * factor], [value - half, value + half])


def fenced(problem: Problem, x: Array) -> bool:
    """Tell whether the fit would still improve, in a direction in which the solver fails."""
    residuals, jacobian = problem.evaluate(x)
    cost = residuals @ residuals + problem.floor
    unit = np.minimum(np.sqrt(cost) / (np.linalg.norm(jacobian, axis=0) + 1e-200), problem.span)
    step = unit * bounded_step(residuals, jacobian * unit, 1e-3 * cost, (problem.limits - x) / unit)
    if cost - np.sum((residuals + jacobian @ step) ** 2) < 0.01 * cost / problem.spare + 100 * problem.floor:
        return False
    return any(np.isinf(problem.cost(x + share * step, rough=True)) for share in (0.01, 0.1, 1))


def intervals(problem: Problem, spread: Covariance, equals: Sequence[Array], level: float) -> pd.DataFrame:
    """Tabulate each estimate with its interval. `equals` are the ends of other starts that fit as well."""
    x, (bottom, top) = spread.x, problem.limits
    half = problem.critical(level) * spread.errors(np.eye(len(x)))
    low, high = np.clip(around(x, half, (bottom >= 0) & (half < x)), bottom, top)
    ends = np.array([x, *equals])
    split = np.any(np.abs(ends - x) > 2 * half + 1e-3 * (np.abs(x) + problem.knee), axis=0)
    low, high = np.where(
        split, [np.fmin(low, ends.min(axis=0)), np.fmax(high, ends.max(axis=0))], [low, high]
    )

    on_bound = (x == bottom) | (x == top)
    # A quantity of one sign whose interval reaches zero is not known even to a power of ten.
    vague = (bottom * np.sign(top) >= 0) & (half >= np.where(x != 0, np.abs(x), problem.span / 100))
    identified = ~(split | vague | ((low == bottom) & (high == top)))
    columns = {"estimate": x, "low": low, "high": high, "on_bound": on_bound, "identified": identified}
    return pd.DataFrame(columns, index=pd.Index(list(problem.bounds), name="unknown"))


def of_function(
    function: Callable[[Array], float],
    problem: Problem,
    spread: Covariance,
    equals: Sequence[Array],
    level: float,
) -> tuple[float, float]:
    """Give the interval of any function of the unknowns, by the delta method.

    The slopes are chords across the interval itself, so that a function with steps, such as a peak's day, has some.
    """
    x, critical, value = spread.x, problem.critical(level), function(spread.x)
    size = np.where(x != 0, np.abs(x), np.minimum(spread.unit, problem.span))
    steps = np.vstack([critical * spread.axes, spread.ridges]) * spread.unit
    reach = np.abs(steps / size).max(axis=1) + 1e-300
    wanted = np.append(np.clip(reach[: len(spread.axes)], 1e-6, 0.3), np.full(len(spread.ridges), 1e-3))
    pairs = np.clip(x + np.multiply.outer([-1, 1], steps * (wanted / reach)[:, None]), *problem.limits)
    values = np.array([[function(point) for point in side] for side in pairs])
    slopes = np.linalg.lstsq((pairs[1] - pairs[0]) / size, values[1] - values[0])[0] / size
    half = critical * spread.errors(slopes)
    ends = around(np.array(value), half, (values > 0).all() & (half < value))
    others = [other for other in map(function, equals) if abs(other - value) > 2 * half]
    floor = 0 if (values > 0).all() and half >= value else -np.inf
    return float(max(min([ends[0], *others]), floor)), float(max([ends[1], *others]))
