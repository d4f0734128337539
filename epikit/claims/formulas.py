"""What testing a theorem takes: the sign of a formula, its value, and random sets of parameters."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from epikit.claims.identity import checked
from epikit.errors import EpikitError, require_known
from epikit.model import Model
from epikit.runs.uncertainty import ranges, sample


def never_negative(formula: sympy.Expr, shares: Collection[str] = ()) -> bool:
    """Whether sympy proves a formula, or each entry of a matrix, to be zero or more for all positive values.

    The names in `shares` are also below 1. False means that there is no proof, not that there is an exception.
    """
    formula, shares = checked(formula), [shares] if isinstance(shares, str) else shares
    signed = {x: sympy.Dummy(positive=True) for x in sorted(formula.free_symbols, key=str)}
    signed |= {x: 1 / (1 + odds) for x, odds in signed.items() if x.name in shares}
    entries = formula.xreplace(signed) if formula.is_Matrix else [formula.xreplace(signed)]
    # Factorising comes last: in many symbols it takes seconds or minutes, by the luck of their order.
    return all(
        entry.is_nonnegative
        or all(map(_one_sign, sympy.Mul.make_args(entry)))
        or sympy.factor(entry).is_nonnegative
        for entry in entries
    )


def _one_sign(formula: sympy.Expr) -> bool:
    """Whether every term above and below the line has the same sign, once a fraction is multiplied out."""
    ring = sympy.ring(sorted(formula.free_symbols, key=str), sympy.QQ)[0]
    try:
        above, below = (
            {c > 0 for c in ring(part).coeffs()} for part in sympy.together(formula).as_numer_denom()
        )
    except ValueError:  # it is no fraction of polynomials
        return False
    return len(below) == 1 and above <= below


def as_function(formula: sympy.Expr | Sequence[sympy.Expr]) -> Callable[..., Any]:
    """Turn a formula, or a list or matrix of them, into a quick function of a model.

    A compartment stands for its initial value. In place of the model the function takes a mapping, or a table with
    a column for each name. Keywords give further values, or other ones.
    """
    whole = sympy.Tuple(*map(checked, formula)) if isinstance(formula, list | tuple) else checked(formula)
    safe = {x: sympy.Symbol(f"v{i}") for i, x in enumerate(sorted(whole.free_symbols, key=str))}
    function = sympy.lambdify(list(safe.values()), whole.xreplace(safe), cse=True, docstring_limit=0)

    def value(model: Model | Mapping[str, Any], /, **more: Any) -> Any:
        known = {**(model.values if isinstance(model, Model) else model), **more}
        require_known("value for this formula", known, *(x.name for x in safe))
        result = function(*(np.asarray(known[x.name], dtype=float) for x in safe))
        return np.array(np.broadcast_arrays(*result) if isinstance(whole, sympy.Tuple) else result)[()]

    return value


def random_models(
    model: Model,
    size: int = 100,
    *,
    factor: float = 10,
    names: Collection[str] | None = None,
    shares: Collection[str] = (),
    seed: int = 0,
) -> list[Model]:
    """Draw copies of a model, with each parameter up to `factor` times smaller or larger, evenly in its logarithm.

    `names` and `shares` are those of `epikit.ranges`: the values to vary, and those that cannot exceed 1.
    """
    if not factor > 1:
        raise EpikitError(f"`factor` must be above 1, such as 10 for a tenth to ten times, not {factor}.")
    values, varied = model.values, list(ranges(model, names=names, shares=shares))
    capped = [shares] if isinstance(shares, str) else shares
    multiples = {n: (1 / factor, min(factor, 1 / values[n]) if n in capped else factor) for n in varied}
    draws = sample(multiples, size, seed=seed, log=varied) * [values[name] for name in varied]
    return [model.replace(**dict(zip(varied, row, strict=True))) for row in draws.to_numpy().tolist()]
