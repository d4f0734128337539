"""Integrate over one stretch of time with LSODA, for one run or for a stack of them."""

import os
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epikit.errors import EpikitError
from epikit.model import Model
from epikit.model.rates import TIME, constant
from epikit.model.system import Array, System
from epikit.runs.right_hand_sides import binder
from epikit.runs.sparse_jacobian import LARGE, estimator


def _tolerance(text: str) -> float:
    """Read ``EPIKIT_RTOL``. A finer one is lost in rounding, and a coarser one leaves hardly a digit."""
    if not 1e-13 <= (value := constant(text, "EPIKIT_RTOL")) <= 1e-2:
        raise EpikitError(
            f"EPIKIT_RTOL must lie between 1e-13 and 1e-2, not be {value:g}. Change or unset it."
        )
    return value


#: The solver's relative tolerance. ``EPIKIT_RTOL`` overrides it, to show that a result does not depend on it.
RTOL = _tolerance(os.environ.get("EPIKIT_RTOL") or "1e-10")
MAX_STEPS = 200_000  # between two output times

_TROUGH = 1e-250  # infected compartments keep their relative accuracy down to here
_PROBES = 2000  # a rate that reads time is looked at this often in a run, at least
_CAUSES: dict[type[Exception], str] = {
    ODEintWarning: "its steps shrink to nothing, as when a solution blows up or a rate jumps back and forth",
    FloatingPointError: "the solution grows past any number",
    ZeroDivisionError: "a rate divides by zero",
    OverflowError: "a rate grows past any number",
    **dict.fromkeys(
        (ValueError, TypeError, struct.error),
        "a rate takes the root or logarithm of a negative number or of zero",
    ),
}


def leg(model: Model, parameters: list[float], start: Array, times: Array, span: float) -> Array:
    """Solve over one stretch in which the parameters are constant."""
    with _failures(times):
        plain = binder(model.system)(parameters)
    if model.system.gaps:
        plain = _from_inside(plain, times[0], times[-1])
    try:
        solved = follow(model, plain, start, times, span)
    except EpikitError:
        # A root or logarithm met a state just below zero, or a compartment empties in finite time.
        solved = follow(model, lambda x, t: plain(np.maximum(x, 0), t), start, times, span, troughs=False)
    if solved[1:].min() > 1e5 * _TROUGH:
        return solved
    _warn_of_lost_trough(model, solved, times)
    if (below := negative(solved)).any():
        column = int(below.argmax())
        row = np.argmax(solved[:, column] < 1e-6 * solved[:, column].min())
        raise EpikitError(
            f"{model.compartments[column]} is negative by t = {times[row]:g}: people leave it even when it is "
            "empty. Make each flow out of it vanish with it, and check the signs of the parameters."
        )
    return np.maximum(solved, 0)


def _warn_of_lost_trough(model: Model, solved: Array, times: Array) -> None:
    """Below `_TROUGH` the infected are the solver's noise, from which a later wave would rise at a wrong time."""
    total = np.abs(solved[:, [*map(model.compartments.index, model.infected)]]).sum(axis=1)
    lost = (total < 1e5 * _TROUGH) & (total[0] > 1e50 * _TROUGH)
    if lost.any() and total[lost.argmax() :].max() > 1e50 * _TROUGH:
        warnings.warn(
            f"By t = {times[lost.argmax()]:g} the infected fall below {_TROUGH:g}, where they cannot be followed, and "
            "later they return. The time of that return is not reliable. End the run before it.",
            stacklevel=5,
        )


def _from_inside(
    rhs: Callable[[Array, float], Array], begin: float, end: float
) -> Callable[[Array, float], Array]:
    """A rate may jump at either end of a stretch, so read it from just inside."""
    margin = min(1e-14 * max(abs(begin), abs(end)), (end - begin) / 2)
    low, high = float(begin + margin), float(end - margin)
    return lambda x, t: rhs(x, low if t < low else high if t > high else t)


def derivative(model: Model) -> Callable[[Array, float], Array]:
    """Give the right-hand sides as ``f(x, t)``. Each call overwrites the array that the last one returned."""
    return binder(model.system)(list(model.parameters.values()))


def follow(
    model: Model, rhs: Callable[..., Array], start: Array, times: Array, span: float, troughs: bool = True
) -> Array:
    """Integrate from one state, or from a stack of them at once, each to the full tolerance.

    LSODA tests the largest error of any component, so a run loses no accuracy by sharing its steps.
    """
    floor = _floor(start).repeat(start.shape[-1], axis=-1)
    longest = span / _PROBES if TIME in model.system.read else 0.0  # to LSODA, zero is no limit
    if not troughs:
        return _solve(model.system, rhs, start, times, floor, longest)
    infected = np.zeros(len(model.compartments), dtype=bool)
    infected[[model.compartments.index(name) for name in model.infected]] = True
    # An empty compartment has no relative error, so let the empty ones fill before asking for it.
    lead, filled = times[0], start
    if not start[..., infected].all():
        lead = times[0] + 1e-4 * (times[1] - times[0])
        filled = _solve(model.system, rhs, start, np.array([times[0], lead]), floor, longest)[-1]
    tolerance = np.where(infected & (filled > 0), _TROUGH, floor)
    solved = _solve(model.system, rhs, filled, np.concatenate([[lead], times[1:]]), tolerance, longest)
    solved[0] = start
    return solved


def negative(solved: Array) -> Array:
    """Mark the compartments that go further below zero than the solver's error explains."""
    return solved.min(axis=0) < -1e4 * (_floor(solved[0]) + RTOL * solved.max(axis=0))


def _floor(start: Array) -> Array:
    """The absolute tolerance, which is set by the smallest compartment that is not empty."""
    largest = start.max(axis=-1, keepdims=True)
    smallest = np.where(start > 0, start, np.inf).min(axis=-1, keepdims=True)
    return RTOL * 1e-3 * np.where(largest > 0, np.maximum(smallest, 1e-12 * largest), 1.0)


def _solve(
    system: System, rhs: Callable[..., Array], start: Array, times: Array, floor: Array, longest: float
) -> Array:
    times = np.where(times - times[0] < 1e-14 * np.abs(times), times[0], times)  # too close to step to
    if times[-1] == times[0]:
        return np.repeat(start[None], len(times), axis=0)
    band = start.shape[1] - 1 if start.ndim == 2 else None  # stacked runs do not affect each other
    jacobian = estimator(system, rhs, floor / RTOL) if start.ndim == 1 and len(start) >= LARGE else None
    limits = {"rtol": RTOL, "atol": floor.ravel(), "mxstep": MAX_STEPS, "hmax": longest}
    with _failures(times), warnings.catch_warnings(action="error", category=ODEintWarning):
        solved = odeint(
            rhs, start.ravel(), times, Dfun=jacobian, tcrit=times[-1:], ml=band, mu=band, **limits
        )
        if not np.isfinite(solved).all():
            raise FloatingPointError
    return solved.reshape(len(times), *start.shape)


@contextmanager
def _failures(times: Array) -> Iterator[None]:
    """Turn a failure of the arithmetic or of the solver into a refusal that names its cause."""
    try:
        yield
    except tuple(_CAUSES) as error:
        cause = next(words for kind, words in _CAUSES.items() if isinstance(error, kind))
        raise EpikitError(
            f"The solver failed between t = {times[0]:g} and {times[-1]:g}: {cause}. "
            "Check the rates and their values."
        ) from None
