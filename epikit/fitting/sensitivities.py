"""The observed quantities as functions of the unknowns, with exact derivatives by the sensitivity equations.

LSODA solves them beside the model's own, and restarts at each event. Where an event's day d moves with an
unknown, the derivative s jumps there by (f before - f after) times the derivative of d.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epikit.errors import EpikitError
from epikit.fitting.equations import bound, equations
from epikit.fitting.observations import Quantity
from epikit.model import Model
from epikit.model.rates import TIME
from epikit.model.system import Array

MAX_EQUATIONS = 20_000  # compartments times unknowns
MAX_VALUES = 20_000_000  # equations times rows of data
MAX_STEPS = 20_000  # between two rows of data
PROBES = 1000  # a rate that curves in time is looked at this often in a run, at least
REMEMBERED = 4  # solutions, since a search often comes back to a point that it has just left


class Response:
    """The `quantities` of a model by the unknowns `names`: at `ends`, less their values at `begins` if stepped."""

    def __init__(
        self, model: Model, quantities: Sequence[Quantity], names: Sequence[str], begins: Array, ends: Array
    ) -> None:
        self.count, self.sums = len(model.compartments), sum(quantity.summed for quantity in quantities)
        size = (len(names) + 1) * (self.count + self.sums)
        if size > MAX_EQUATIONS or size * len(ends) > MAX_VALUES:
            raise EpikitError(
                f"A fit may have {MAX_EQUATIONS:,} equations (compartments times unknowns), and {MAX_VALUES:,} "
                f"values of them (one for each row). This one has {size:,} and {size * len(ends):,}. "
                "Free fewer names, or thin the data."
            )
        self.quantities = tuple(quantities)
        self.stepped = np.array([quantity.stepped for quantity in quantities])
        edges = np.array([np.where(self.stepped, begins, ends), ends])
        self.unknown = np.isnan(edges).any(axis=0)
        self.grid, places = np.unique(np.append(0, np.nan_to_num(edges)).round(10), return_inverse=True)
        self.begins, self.ends = places[1:].reshape(edges.shape)

        changes, symbols = model.schedule(), model.system.names
        tied = tuple((symbols[name], formula) for name, formula in model.tied().items() if name not in names)
        jumps = (
            tied,
            *(tuple((k, v.xreplace({TIME: c.when})) for k, v in c.values.items()) for c in changes),
        )
        days = tuple(change.when for change in changes)
        self.equations = equations(model.system, self.quantities, tuple(names), days, jumps)
        curved = TIME in model.system.read and not self.equations.straight
        self.longest = self.grid[-1] / PROBES if curved else 0.0
        order = [*model.compartments, *model.parameters]
        self.values = np.array([*model.initial.values(), *model.parameters.values()])
        self.slots = np.array([order.index(name) for name in names], dtype=int)
        self.infected = np.array([order.index(name) for name in model.infected], dtype=int)
        timing = {symbol.name for day in (*days, *model.system.switches) for symbol in day.free_symbols}
        self.timing = [name in timing for name in names]  #: which unknowns move the day of an event
        jumping = {*names, *model.compartments, *(order[self.count + i] for i in self.equations.changed)}
        self.by_differences = not self.equations.hidden.isdisjoint(jumping)
        if self.by_differences:
            self.equations = equations(model.system, self.quantities, (), days, jumps)
        self.read = self.equations.read.map(len(self.grid))
        self.known: dict[tuple[bytes, float], Array] = {}

    def __call__(self, unknowns: Array, rtol: float) -> Array:
        """Give an array by row, quantity and derivative, with the values first. All is NaN if the solver fails."""
        if (key := (unknowns.tobytes(), rtol)) not in self.known:
            if len(self.known) == REMEMBERED:
                del self.known[next(iter(self.known))]
            with np.errstate(all="ignore"):
                self.known[key] = (self._differenced if self.by_differences else self._solve)(unknowns, rtol)
        return self.known[key]

    def _differenced(self, unknowns: Array, rtol: float) -> Array:
        """A rate that jumps when a compartment passes a level has no sensitivity equation."""

        def solve(x: Array) -> Array:
            # Now and then LSODA's steps stay tiny after a jump, and another try is clear.
            tries = (self._solve(x, min(rtol, 1e-10) * looser) for looser in (1, 2, 4, 8))
            solved = (found for found in tries if not np.isnan(found).all())
            return next(solved, self.unknown[..., None] * np.nan)

        columns = [solve(unknowns)]
        for i, step in enumerate(np.diag(1e-5 * np.where(unknowns != 0, np.abs(unknowns), 1e-3))):
            above, below = unknowns + step, unknowns - step * (unknowns[i] != 0)
            columns.append((solve(above) - solve(below)) / (above - below)[i])
        return np.concatenate(columns, axis=-1)

    def _solve(self, unknowns: Array, rtol: float) -> Array:
        values, parts = self.values.copy(), self.equations
        values[self.slots] = unknowns
        p = np.append(values[self.count :], np.zeros(parts.flags))
        unknowns = unknowns[:0] if self.by_differences else unknowns
        seeds = np.vstack([values, np.arange(len(values)) == self.slots[: len(unknowns), None]])
        pieces = (
            seeds[:, : self.count],
            np.zeros((len(seeds), self.sums)),
            seeds[:, self.count :][:, parts.changed],
        )
        start = bound(parts.jumps[0], p)(np.hstack(pieces).ravel(), 0).reshape(len(seeds), -1)
        try:
            with warnings.catch_warnings(action="error", category=ODEintWarning):
                solved = self._follow(start, p, unknowns, rtol)
        except ODEintWarning:
            return np.full((*self.ends.shape, len(seeds)), np.nan)
        read = bound(self.read, np.tile(p, len(self.grid)))(solved.ravel(), self.grid)
        read, columns = read.reshape(len(self.grid), len(seeds), -1), np.arange(len(self.stepped))
        result = read[self.ends, :, columns] - read[self.begins, :, columns] * self.stepped[:, None]
        result[self.unknown] = np.nan
        return result

    def _follow(self, z: Array, p: Array, unknowns: Array, rtol: float) -> Array:
        """Carry the state and its derivatives, which are the rows of `z`, through the events to each time."""
        parts, grid, people, reach = self.equations, self.grid, z[0, : self.count], z.shape[1] - 1
        scale = max(people[people > 0].min(), 1e-12 * people.max()) if people.max() > 0 else 1.0
        relative = np.full(z.shape, 100 * rtol)  # the derivatives only steer, so they may be rougher
        relative[0] = rtol
        absolute = relative * scale / np.append(10, np.maximum(np.abs(unknowns), 1e-30))[:, None]
        rhs, band = parts.derivative(p, reach + 1), bound(parts.band, p)

        def leg(z: Array, times: Array) -> Array:
            if not z[0, : self.count].min() >= -1e-4 * people.max():
                raise ODEintWarning("A formula or a pulse has made a compartment negative.")
            floor = absolute.copy()
            floor[0, self.infected[z[0, self.infected] > 0]] *= 1e-30  # a second wave starts from the trough
            return odeint(
                rhs,
                z.ravel(),
                np.where(times - times[0] < 1e-12 * times, times[0], times),  # too close to step to
                # Newton's method needs only the block f_x that every derivative shares.
                Dfun=lambda z, t: np.tile(band(z, t).reshape(reach + 1, -1).T, len(relative)),
                ml=reach,
                mu=reach,
                rtol=relative.ravel(),
                atol=floor.ravel(),
                mxstep=MAX_STEPS,
                hmax=self.longest,
            )

        days = bound(parts.days, p)(z.ravel(), 0).reshape(len(z), -1)
        solved, now, changes = np.empty((len(grid), z.size)), 0.0, len(parts.jumps) - 1
        for event in np.argsort(days[0], kind="stable"):
            if not (day := max(days[0, event], 0)) <= grid[-1]:
                break
            if day > now:
                rows = slice(*grid.searchsorted([now, day]))
                run = leg(z, np.concatenate([[now], grid[rows], [day]]))
                solved[rows], z, now = run[1:-1], run[-1].reshape(z.shape), day
            moves = np.append(0, days[1:, event] * (day > 0))
            z = z + np.outer(moves, rhs(z.ravel(), now)[: reach + 1]) if moves.any() else z
            if event < changes:
                before, z = z, bound(parts.jumps[event + 1], p)(z.ravel(), now).reshape(z.shape)
                if days[0, event] < 0:  # a pulse from before the run is part of its initial state
                    z[:, : self.count] = before[:, : self.count]
            else:
                p[event - len(days[0])] = 1
                rhs = parts.derivative(p, reach + 1)
            z = z - np.outer(moves, rhs(z.ravel(), now)[: reach + 1]) if moves.any() else z
        solved[grid >= now] = leg(z, np.append(now, grid[grid >= now]))[1:]
        return solved
