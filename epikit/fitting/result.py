"""What a fit gives: the estimates, how sure they are, and the fitted model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.errors import EpikitError, listed, quoted, require_known
from epikit.fitting import diagnostics, forecast, noise
from epikit.fitting.intervals import Covariance, of_function
from epikit.fitting.problem import Problem
from epikit.fitting.profile import Profile, profile
from epikit.fitting.sensitivities import Response
from epikit.model import Model
from epikit.model.system import Array
from epikit.progress import progress
from epikit.runs import simulation
from epikit.runs.integrator import RTOL


class FitWarning(UserWarning):
    """A fit has something to say about its estimates. The same sentences are in `Fit.notes`."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of `fit`."""

    model: Model  #: the model with the estimates in it
    parameters: dict[str, float]  #: the estimates, by name
    #: By name: ``estimate``, ``low``, ``high``, ``on_bound`` and ``identified``.
    intervals: pd.DataFrame
    observed: pd.DataFrame  #: what was fitted, with running totals as their steps
    fitted: pd.DataFrame  #: the model's value of each observed column, in the gaps too
    #: Where each start ended, the best first, with its ``cost`` as a multiple of the best sum of squares.
    starts: pd.DataFrame
    level: float  #: the confidence level
    _problem: Problem = field(kw_only=True)
    _spread: Covariance = field(kw_only=True)
    _equals: list[Array] = field(kw_only=True)  # where the other starts ended that fit as well
    _fenced: bool = field(kw_only=True)
    _quiet: bool = field(kw_only=True)

    @property
    def residuals(self) -> pd.DataFrame:
        """Observed less fitted, in the units of the data."""
        return self.observed - self.fitted

    @property
    def dispersion(self) -> pd.Series:
        """The size k of each column, whose variance is mean + mean^2 / k. A Poisson's is infinite.

        It is NaN for least squares, which estimate none.
        """
        sizes = np.where(self._problem.sizes < noise.ENDLESS, self._problem.sizes, np.inf)
        return pd.Series(sizes if self._problem.noise in noise.LIKELIHOODS else np.nan, self.fitted.columns)

    @property
    def rmse(self) -> pd.Series:
        """The root-mean-square error of each column."""
        return (self.residuals**2).mean() ** 0.5

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting the estimates, in sentences."""
        return (*self._problem.seen.notes, *self._cautions())

    def predict(self, times: Any) -> pd.DataFrame:
        """Give the observed quantities at other `times`: days since the initial state or dates, or a single one.

        A flow is summed over the interval that the fit's rows covered. On an even grid of three times or more it
        is summed over the grid's step instead, so that weekly data can give a daily curve.
        """
        days, index = self._problem.seen.days(times, "`times`")
        steps = np.diff(days)
        even = (
            len(days) > 2
            and np.allclose(steps, steps[0])
            and not np.isclose(steps[0], self._problem.seen.length)
        )
        found = self._solved(days, steps[0] if even else None, [])
        return pd.DataFrame(found[..., 0], index, self.fitted.columns)

    def forecast(self, times: Any) -> pd.DataFrame:
        """Give the observed quantities with their bands, at days or dates as `predict` takes them.

        Each observed column has ``estimate``, then ``low`` and ``high`` for a new observation, and ``curve_low``
        and ``curve_high`` for the expected curve. A row covers the interval that the fit's rows did.
        """
        days, index = self._problem.seen.days(times, "`times`")
        found = self._solved(days, None, list(self.parameters))
        with np.errstate(all="ignore"):
            table = forecast.bands(self._problem, self._spread, found, self.level)
        columns = pd.MultiIndex.from_product([self.fitted.columns, forecast.PARTS])
        return pd.DataFrame(table.reshape(len(days), -1), index, columns)

    def interval(self, function: Callable[[Model], float]) -> tuple[float, float]:
        """Give the confidence interval of a number that `function` makes of a model, as `ek.r0` does.

        It is endless if the data leave that number free. The function is called about twice for each unknown.
        """

        def at(x: Array) -> float:
            value = function(self.model.replace(**dict(zip(self.parameters, x, strict=True))))
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise EpikitError(
                    f"The function must give one finite number for a model, not {quoted(value)}."
                )
            return float(value)

        if not callable(function):
            raise EpikitError(
                f"`interval` takes a function of a model, such as ek.r0, not {quoted(function)}."
            )
        return of_function(at, self._problem, self._spread, self._equals, self.level)

    def profile(self, name: str, values: ArrayLike | None = None) -> Profile:
        """Hold one unknown at a series of values, and fit the others again at each.

        Parameters
        ----------
        name
            One of the unknowns.
        values
            Increasing values within its bounds. Without them, it goes out on each side until the fit is
            clearly worse or a bound is reached.
        """
        bounds = self._problem.bounds
        require_known("unknown of this fit", bounds, name)
        grid = None
        if values is not None:
            low, high = bounds[name]
            try:
                grid = simulation.checked_times(values, len(bounds))
            except EpikitError:
                grid = np.array([np.nan])
            if not low <= grid[0] <= grid[-1] <= high:
                raise EpikitError(
                    f"`values` must be increasing numbers from {low:g} to {high:g}, as {name} is."
                )
        with progress(f"Profile of {name}", None, "fit", self._quiet) as shown:
            return profile(self._problem, self._spread, name, grid, self.level, shown.update)

    def _solved(self, days: Array, length: float | None, names: list[str]) -> Array:
        edges = self._problem.seen.edges_at(days, length)
        # This names the cause, if the model cannot run so far.
        simulation.simulate(self.model, np.unique([0, np.nanmax(edges)]))
        response = Response(self.model, self._problem.response.quantities, names, *edges)
        return response(self._spread.x[: len(names)], RTOL)

    def _cautions(self) -> Iterator[str]:
        table, problem = self.intervals, self._problem
        if self._fenced:
            yield (
                "Not identified: the search stopped at values past which the model cannot be solved, though the fit "
                "was still improving. Try `simulate` a little beyond them to see why, and mend the model or the bounds."
            )
        elif vague := list(table.index[~table["identified"]]):
            yield (
                f"Not identified: {listed(vague, 30)}. Very different values fit about as well. "
                "See `profile`, then fix some of them or observe something more."
            )
        for side, word in enumerate(("lower", "upper")):
            if held := [name for name, x in self.parameters.items() if x == problem.bounds[name][side]]:
                yield f"On the {word} bound: {listed(held, 30)}. The bound, and not the data, set the estimate."
        yield from diagnostics.notes(problem, self._spread.x)

    def __repr__(self) -> str:
        table = self.intervals.to_string(float_format="{:.4g}".format, index_names=False)
        errors = listed(f"{value:.4g} in {name!r}" for name, value in self.rmse.items())
        return "\n".join(
            [f"Root-mean-square error {errors}. Intervals of {self.level:.0%}:", table, *self.notes]
        )
