"""A model's equations, changes and observed quantities for CasADi, each with its derivatives by the unknowns.

With x' = f(x, p), the derivative s of x by an unknown obeys s' = f_x s + f_p. The state x holds the compartments,
a running sum for each observed flow, and the parameters that a change sets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from epikit.fitting.observations import Quantity
from epikit.model.rates import TIME
from epikit.model.switches import zero_of
from epikit.model.system import Array, System

Assignments = tuple[tuple[sympy.Symbol, sympy.Expr], ...]
LARGE = 150  # derivatives, from which on NumPy multiplies f_x s faster than CasADi does


@dataclass(frozen=True)
class Equations:
    """CasADi functions of the state followed by its derivatives, the time, and the parameters.

    After the parameters comes a flag for each condition on time, which is 1 once its day has passed. So the
    equations are smooth between events, and can be read on either side of one.
    """

    rhs: Any  #: in a large system, without the term f_x s, and followed by f_x
    band: Any  #: the Jacobian f_x, in LSODA's banded form
    read: Any  #: the observed quantities, with each flow as its running sum
    days: Any  #: the day of each change, and then of each condition on time
    jumps: tuple[Any, ...]  #: the state after each set of assignments
    changed: tuple[int, ...]  #: which parameters are part of the state
    flags: int
    hidden: frozenset[str]  #: the names read by other conditions, across which no derivative is carried
    straight: bool  #: between events the rates are straight lines in time, so no step can miss a feature

    def derivative(self, p: Array, n: int) -> Callable[[Array, float], Array]:
        """Give the right-hand sides of `n` states and of their derivatives, as `bound` does."""
        if (size := self.rhs.nnz_in(0)) == self.rhs.nnz_out(0):
            return bound(self.rhs, p)
        part = bound(_pruned(self.rhs, tuple(p[len(p) - self.flags :])), p)

        def whole(z: Array, t: float) -> Array:
            found = part(z, t)
            found[n:size] += (z[n:].reshape(-1, n) @ found[size:].reshape(n, n)).ravel()
            return found[:size]

        return whole


@lru_cache(maxsize=512)
def _pruned(function: Any, flags: tuple[float, ...]) -> Any:
    """Put the flags in as numbers, so that the pieces which are not in force cost nothing."""
    import casadi as ca

    z, t, p = function.sx_in()
    return ca.Function("part", [z, t, p], [function(z, t, ca.vertcat(p[: p.numel() - len(flags)], *flags))])


@lru_cache(maxsize=64)
def equations(
    system: System,
    quantities: tuple[Quantity, ...],
    names: tuple[str, ...],
    days: tuple[sympy.Expr, ...],
    jumps: tuple[Assignments, ...],
) -> Equations:
    """Write the model for CasADi, and differentiate it by the unknowns `names`."""
    import casadi as ca

    from epikit.model.casadi_expressions import Translator

    observed = [quantity.expression for quantity in quantities]
    sums = {i: sympy.Dummy() for i, quantity in enumerate(quantities) if quantity.summed}
    assigned = {symbol for jump in jumps for symbol, _ in jump}
    changed = {i: symbol for i, symbol in enumerate(system.parameters) if symbol in assigned}
    moving = [*system.states, *sums.values(), *changed.values()]
    everything = sympy.Tuple(*system.rhs, *observed)
    turns, hidden = _conditions(everything, moving)

    n, count = len(moving), len(system.parameters)
    x, s, t = ca.SX.sym("x", n), ca.SX.sym("s", n, len(names)), ca.SX.sym("t")
    p = ca.SX.sym("p", count + len(turns))
    constants = dict(zip(system.parameters, ca.vertsplit(p), strict=False))
    plain = constants | dict(zip(moving, ca.vertsplit(x), strict=True)) | {TIME: t}
    symbols = dict(plain)
    if any(not power.exp.is_integer for power in everything.atoms(sympy.Pow)):
        symbols |= {state: ca.fmax(plain[state], 1e-100) for state in system.states}  # it may stray below 0
    read = Translator(symbols).column(sums.get(i, expression) for i, expression in enumerate(observed))
    for j, (condition, (_, slope)) in enumerate(turns.items()):
        gap = Translator(symbols).column([slope]) * (p[count + j] - 0.5)
        symbols[condition] = gap < 0 if condition.rel_op.startswith("<") else gap > 0
    f = Translator(symbols).column(
        [*system.rhs, *(observed[i] for i in sums), *[sympy.S.Zero] * len(changed)]
    )

    # An initial value is in no formula. Its derivative starts at 1 instead.
    unknowns = ca.vertcat(
        ca.SX(0, 1), *(constants.get(sympy.Symbol(name), ca.SX.sym("x0")) for name in names)
    )
    inputs = [ca.vertcat(x, ca.vec(s)), t, p]

    def function(g: Any, derivatives: bool = True) -> Any:
        if derivatives and names:
            g = ca.horzcat(g, ca.jacobian(g, x) @ s + ca.jacobian(g, unknowns))
        return ca.Function("part", inputs, [ca.densify(ca.vec(g))], {"cse": True})

    slopes, band, exact = ca.jacobian(f, x), ca.SX.zeros(2 * n - 1, n), Translator(plain)
    for i, j in zip(*slopes.sparsity().get_triplet(), strict=True):
        band[i - j + n - 1, j] = slopes[i, j]
    return Equations(
        function(f)
        if s.numel() < LARGE
        else function(ca.horzcat(f, ca.jacobian(f, unknowns), slopes), False),
        function(band, derivatives=False),
        function(read),
        function(exact.column([*days, *(day for day, _ in turns.values())])),
        tuple(function(exact.column(dict(jump).get(symbol, symbol) for symbol in moving)) for jump in jumps),
        tuple(changed),
        len(turns),
        hidden,
        not ca.depends_on(ca.jacobian(f, t), t) and "t" not in hidden,
    )


def _conditions(
    everything: sympy.Basic, moving: Sequence[sympy.Symbol]
) -> tuple[dict[Any, tuple[sympy.Expr, sympy.Expr]], frozenset[str]]:
    """The day and slope of each condition that is a straight line in time, and the names that the rest read."""
    turns, hidden = {}, set[str]()
    for condition in sorted(everything.atoms(sympy.Rel), key=str):
        gap = condition.lhs - condition.rhs
        if condition.rel_op[0] in "<>" and not gap.has(*moving) and (day := zero_of(gap)) is not None:
            turns[condition] = day, gap.diff(TIME)
        else:
            hidden |= {symbol.name for symbol in gap.free_symbols}
    return turns, frozenset(hidden)


def bound(function: Any, p: Array) -> Callable[[Array, Any], Array]:
    """Wrap a CasADi function of (z, t, p) so that a call converts nothing. Each call overwrites the result."""
    z, t, result = np.empty(function.nnz_in(0)), np.empty(function.nnz_in(1)), np.empty(function.nnz_out(0))
    buffer, evaluate = function.buffer()
    for position, argument in enumerate((z, t, p)):
        buffer.set_arg(position, argument.data)
    buffer.set_res(0, result.data)

    def call(state: Array, time: Any, _alive: object = (buffer, p)) -> Array:
        z[...] = state
        t[...] = time
        evaluate()
        return result

    return call
