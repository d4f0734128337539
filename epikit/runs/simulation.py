"""Solve the equations of a model in time."""

from collections import deque
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import sympy
from numpy.typing import ArrayLike

from epikit.errors import EpikitError, quoted, require_known
from epikit.model import Model, require_model
from epikit.model.rates import constant
from epikit.model.schedule import Change
from epikit.model.switches import brackets, zero_of
from epikit.model.system import Array, System, evaluate, for_arrays
from epikit.runs.integrator import leg

MAX_VALUES = 100_000_000  # in one result

_LOOKS = 100_000  # times at which a condition that is no straight line in time is tried


def simulate(
    model: Model, times: ArrayLike, changes: Mapping[float, Mapping[str, Any]] | None = None
) -> pd.DataFrame:
    """Run a model from its initial state.

    The solver is LSODA, which turns implicit where the equations are stiff. It follows the infected through
    troughs down to 1e-250, since the next wave starts from there.

    Parameters
    ----------
    model
        The model. Its initial state holds at ``times[0]``.
    times
        The increasing times to report.
    changes
        New parameter values by the time from which they hold, such as ``{14: {"beta": 0.05}}``.
        They come on top of the model's own. The solver restarts at each, so it cannot step over a short one.

    Returns
    -------
    pandas.DataFrame
        A row per time and a column per compartment. The row at the time of a pulse is the state after it.
    """
    require_model(model)
    grid = checked_times(times, len(model.compartments))
    values = np.empty((len(grid), len(model.compartments)))
    for rows, _, solved in _stretches(model, grid, changes or {}):
        values[rows] = solved
    index = pd.Index(grid, name="time", copy=False)
    run = pd.DataFrame(values, index=index, columns=_columns(model.compartments).view(), copy=False)
    if changes:
        run.attrs["changes"] = {day: dict(new) for day, new in changes.items()}  # for `rt`
    return run


def parameters_in_force(model: Model, times: ArrayLike, changes: object = None) -> Array:
    """Give a row of parameter values for each time of a run, under the model's `changes` and those of `simulate`."""
    grid = checked_times(times, len(model.parameters))
    p, system = list(model.parameters.values()), model.system
    values, pending = np.tile(p, (len(grid), 1)), _schedule(model, changes or {})
    if any(_needs_state(system, change) for change in pending):
        for rows, p, _ in _stretches(model, grid, changes or {}):
            values[rows] = p
        return values
    for change in pending:
        values[grid >= change.day] = p = _apply(system, change, np.zeros(len(system.states)), p, np.nan)[1]
    return values


def _needs_state(system: System, change: Change) -> bool:
    return any(
        value.has(*system.states) for name, value in change.values.items() if name not in system.states
    )


def _stretches(model: Model, grid: Array, changes: object) -> Iterator[tuple[slice, list[float], Array]]:
    """Solve from change to change. Give the rows of each stretch, the parameters in force, and the states."""
    pending = deque(_schedule(model, changes))
    state, parameters = np.array(list(model.initial.values())), list(model.parameters.values())
    begin, last = grid[0], grid[-1]
    while True:
        while pending and pending[0].day <= begin:
            state, parameters = _apply(model.system, pending.popleft(), state, parameters, begin)
        row = grid.searchsorted(begin)
        yield slice(row, row + 1), parameters, state  # if that row is later, it is solved below
        if begin == last:
            return
        end = min(pending[0].day, last) if pending else last
        for left, right in pairwise([begin, *_turns(model.system, parameters, begin, end), end]):
            rows = slice(*grid.searchsorted([left, right], side="right"))
            solved = leg(
                model, parameters, state, np.concatenate([[left], grid[rows], [right]]), last - grid[0]
            )
            yield rows, parameters, solved[1:-1]
            state = solved[-1]
        begin = end


def _apply(system: System, change: Change, x: Array, p: list[float], now: float) -> tuple[Array, list[float]]:
    """The state and the parameters after a change. A pulse from before the run is part of its initial state."""
    what = f"A value of the change on day {change.day:g}"
    if change.day != now and _needs_state(system, change):
        raise EpikitError(
            f"{what} reads the state, which a run from day {now:g} does not know. Start earlier."
        )
    new = {name: f for name, f in change.values.items() if change.day == now or name not in system.states}
    formulas = tuple(new.values())
    numbers = all(formula.is_Float for formula in formulas)
    found = map(float, formulas) if numbers else system.values(formulas, what, p, x.tolist(), change.day)
    new = dict(zip(new, found, strict=True))
    if change.day == now:
        x = np.array([new.get(*pair) for pair in zip(system.states, x, strict=True)])
        if x.min() < -1e-12 * x.max():
            raise EpikitError(
                f"The change on day {change.day:g} makes {system.states[x.argmin()]} negative ({x.min():g}). "
                "Move no more people than are there, as min(100, S) does."
            )
    return np.maximum(x, 0), [new.get(*pair) for pair in zip(system.parameters, p, strict=True)]


@lru_cache(maxsize=64)
def _columns(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)  # slow to make, beside a run


def checked_times(times: ArrayLike, width: int) -> Array:
    """Make `times` an increasing array of floats, short enough for `width` values at each."""
    if hasattr(times, "__len__") and getattr(times, "ndim", 1) and len(times) * width > MAX_VALUES:  # type: ignore[arg-type]
        raise EpikitError(f"A result may hold {MAX_VALUES:,} numbers. Ask for fewer times.")
    try:
        grid = np.asarray(times)
        grid = grid.astype(float) if grid.dtype.kind in "iufO" else np.empty(0)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 1 or not grid.size:
        raise EpikitError(f"`times` must be a list of numbers, such as range(101), not {quoted(times)}.")
    if not np.isfinite(grid).all() or (grid[1:] <= grid[:-1]).any():
        raise EpikitError("`times` must be finite, and each must be later than the one before.")
    return grid


def _schedule(model: Model, changes: object) -> list[Change]:
    """The model's changes and those given to `simulate`, in order."""
    if not isinstance(changes, Mapping) or not all(isinstance(new, Mapping) for new in changes.values()):
        raise EpikitError("`changes` must map each time to new values, such as {14: {'beta': 0.05}}.")
    found = model.schedule()
    for when, new in changes.items():
        for name in new:
            if name in model.initial:
                raise EpikitError(
                    f"`changes` sets parameters, and {name} is a compartment. For a pulse, give the model `changes`."
                )
            require_known("parameter", model.parameters, name)
        day, changed = constant(when, "A time in `changes`"), model.replace(**new).parameters
        found.append(Change(sympy.Float(day), {sympy.Symbol(n): sympy.Float(changed[n]) for n in new}, day))
    return sorted(found, key=lambda change: change.day)


@lru_cache(maxsize=64)
def _curved(system: System) -> list[sympy.Expr]:
    return [gap for gap in system.gaps if zero_of(gap) is None]


def _turns(system: System, p: list[float], begin: float, end: float) -> list[float]:
    """The times in a stretch at which a rate jumps or has a kink. The solver restarts at each."""
    if not system.gaps:
        return []

    def at(formulas: tuple[sympy.Expr, ...], times: Any) -> Array:
        nobody = np.broadcast_to(0.0, (len(system.states), *np.shape(times)))
        return evaluate(for_arrays(system, formulas), times, nobody, p).T

    found = at(system.switches, 0).tolist()
    for gap in _curved(system):
        found += brackets(partial(at, (gap,)), np.linspace(begin, end, _LOOKS), 50)[1].tolist()
    return sorted({when for when in found if begin < when < end})
