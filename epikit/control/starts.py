"""Before optimising: run constant controls, to choose the scheme, a first mesh and the places to start from."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy
from casadi import vertcat

from epikit.control.casadi_functions import Loop, Symbols, call
from epikit.control.conditions import Conditions
from epikit.control.mesh_refinement import MAX_STEPS, too_many_steps
from epikit.control.minimum_principle import law_for
from epikit.control.problem import Problem, Run
from epikit.errors import EpikitError
from epikit.model.rates import TIME
from epikit.model.switches import brackets
from epikit.model.system import Array

LEVELS = (0, 0.02, 0.1, 0.25, 0.45, 0.65, 0.82, 1)  # shares of each control's range
PROBES = 2**15  # times at which a rate or cost that reads time is looked at

_ALWAYS = 0, 4, 7  # the levels that are tried whatever they cost
_FEWEST = 24  # steps
_EXPLICIT = 512  # tries, after which the problem counts as stiff
_ROUGH_STEPS = MAX_STEPS // 4  # tries in all: refining multiplies the steps of a first mesh by about five
_TOLERANCE = 1e-3  # of one step


def starts(problem: Problem, start: Array | None) -> list[Run]:
    """Give a run for each constant level of control that is cheaper than its neighbours, the cheapest first.

    The lowest, middle and highest levels follow, since letting an epidemic run and holding it down are often both
    local optima. With `start`, give the run of those controls alone.
    """
    low = np.where(np.isfinite(problem.low), problem.low, np.minimum(problem.high, 1) - 2)
    high = np.where(np.isfinite(problem.high), problem.high, np.maximum(low, 0) + 1)
    problem = _off_poles(problem, low, high)
    levels = [np.clip(low + share * (high - low), problem.low, problem.high) for share in LEVELS]
    levels += [] if start is None else [np.clip(start, problem.low, problem.high)]
    features = _features(problem)
    marches: list[tuple[Array, float]] = []
    while len(marches) < len(levels):
        if march := _march(problem, levels[len(marches)]):
            marches.append(march)
        elif problem.stiff:
            raise too_many_steps()
        else:
            problem, marches = replace(problem, stiff=True), []

    times = np.union1d(_finest([mesh for mesh, _ in marches], problem.horizon), features)
    times = times[np.append(np.diff(times) > 1e-13 * times[1:], True)]
    costs = np.array([np.inf, *(cost for _, cost in marches), np.inf])
    valleys = np.flatnonzero(
        (costs[1:-1] < costs[:-2] - 1e-6 * abs(costs[1:-1])) & (costs[1:-1] <= costs[2:])
    )
    chosen = [int(costs.argmin()) - 1, *valleys.tolist(), *_ALWAYS] if start is None else [len(LEVELS)]
    distinct = {levels[i].tobytes(): levels[i] for i in chosen}
    runs = [Run(problem, times, np.tile(level, (len(times), 1))) for level in distinct.values()]
    runs = [run for run in runs if np.isfinite(run.cost)]
    if not runs:
        raise EpikitError(
            "The cost is not finite under any constant control tried: a rate or the cost divides by zero, takes "
            "the logarithm or root of a negative number, or grows past any number. Check them and the bounds."
        )
    return runs


def _off_poles(problem: Problem, low: Array, high: Array) -> Problem:
    """Move the bounds a hair inside where the Hamiltonian has no derivative at them, as u*log(u) has at 0."""
    local, x = law_for(problem.conditions).local, problem.initial + problem.floor
    moved = []
    for bound, edge, inward in ((problem.low, low, high - low), (problem.high, high, low - high)):
        point = np.concatenate([[problem.horizon / 2], x, np.arange(1, len(x) + 1), edge])
        value, slope, curvature = call(local, point, problem.p)
        moved.append(np.where(np.isfinite(value + slope + curvature)[0], bound, bound + 1e-10 * inward))
    return replace(problem, low=moved[0], high=moved[1])


def _march(problem: Problem, u: Array) -> tuple[Array, float] | None:
    """The mesh and cost of an adaptive run. The cost is infinite if it breaks down; None means too many steps."""
    end, scheme = problem.horizon, problem.scheme
    rows = np.tile(np.concatenate([[end, end / _FEWEST, _TOLERANCE], u]), (16 if problem.stiff else 32, 1))
    carry = np.concatenate([[0, end * (1e-6 if problem.stiff else 1e-2), 0], problem.initial])
    times = [np.zeros(1)]
    for _ in range((_ROUGH_STEPS if problem.stiff else _EXPLICIT) // len(rows)):
        (tries,) = scheme.adaptive(rows, problem.p, carry)
        carry = tries[-1]
        times.append(tries[:, 0])
        if carry[0] >= end * (1 - 1e-12):
            cost = carry[2] + call(scheme.ending, carry[:1], carry[3:], problem.p)[0].item()
            return np.unique(np.concatenate(times)), cost if np.isfinite(cost) else np.inf
        lately = times[len(times) // 2 :]
        gained = carry[0] - lately[0][0]
        long = len(times) * len(rows) > _EXPLICIT  # and so past any transient
        if not carry[1] > 1e-15 * end or (long and problem.stiff and gained < 1e-3 * carry[0]):
            return np.linspace(0, end, _FEWEST + 1), np.inf
        if long and gained / (len(lately) * len(rows)) < (end - carry[0]) / MAX_STEPS:
            break
    return None


def _finest(meshes: list[Array], horizon: float) -> Array:
    """A mesh that is everywhere about as fine as the finest of `meshes`."""
    times = np.unique(np.concatenate(meshes))
    counts = np.max([np.diff(np.interp(times, mesh, np.arange(len(mesh)))) for mesh in meshes], axis=0)
    total = np.concatenate([[0], counts.cumsum()])
    mesh = np.interp(np.linspace(0, total[-1], 8 * int(np.ceil(total[-1] / 8)) + 1), total, times)
    return np.append(mesh[:-1], horizon)


@lru_cache(maxsize=32)
def _forcing(conditions: Conditions) -> Loop | None:
    """The parts of the rates and the cost that are curved functions of time alone, and those that time its jumps."""
    varying = (*conditions.system.states, *conditions.controls.values())
    parts = {
        part
        for whole in (conditions.running, *conditions.rhs)
        for part in whole.atoms(sympy.Function, sympy.Min, sympy.Max, sympy.Pow)
        if part.has(TIME) and not part.has(*varying)
    }
    if not (parts or conditions.jumps):
        return None
    s = Symbols(conditions)
    curves, jumps = s.column([sympy.S.Zero, *parts]), s.column([sympy.S.One, *conditions.jumps])
    return Loop([vertcat(s.t), s.p], [curves, jumps])


def _features(problem: Problem) -> Array:
    """Times between which the forcing is nearly straight, so that no step passes over a short pulse or a jump."""
    if (forcing := _forcing(problem.conditions)) is None:
        return np.empty(0)
    times = np.linspace(0, problem.horizon, PROBES + 1)
    values, gaps = (np.nan_to_num(part, posinf=0, neginf=0) for part in forcing(times[:, None], problem.p))
    allowed = 0.05 * np.ptp(values, axis=0) + 1e-12 * np.abs(values).max(axis=0)
    kept, pending = [0], [(0, PROBES)]
    while pending:
        left, right = pending.pop()
        chord = np.linspace(values[left], values[right], right - left + 1)
        if right - left > 1 and (np.abs(values[left : right + 1] - chord) > allowed).any():
            pending += [(left, (left + right) // 2), ((left + right) // 2, right)]
        else:
            kept.append(right)
    if len(kept) + np.diff(gaps > 0, axis=0).sum() > MAX_STEPS:
        raise too_many_steps()
    # A node just either side of each jump lets the control jump too, and keeps every other step smooth.
    low, high = brackets(lambda t: forcing(t[:, None], problem.p)[1], times, 20)
    return np.concatenate(
        [times[kept], np.clip([2 * low - high, 2 * high - low], 0, problem.horizon).ravel()]
    )
