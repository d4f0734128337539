"""How far a result depends on uncertain values: sampling, bands and partial rank correlation."""

import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epikit.errors import EpikitError, listed, quoted, require_known
from epikit.model import Model, require_model
from epikit.model.rates import constant, range_of
from epikit.progress import progress
from epikit.runs.ensemble import checked_samples, report
from epikit.runs.simulation import MAX_VALUES


def ranges(
    model: Model, spread: float = 0.2, names: Iterable[str] | None = None, *, shares: Collection[str] = ()
) -> dict[str, tuple[float, float]]:
    """Give a range (low, high) round the value of each parameter, for `sample`.

    Parameters
    ----------
    model
        The model, whose values are the centres.
    spread
        How far each may move either way, as a share of its value.
    names
        The parameters or initial values to vary. By default, each of `Model.inputs` that is not zero.
    shares
        Those that cannot exceed 1, such as probabilities. Their ranges are cut off there.
    """
    require_model(model)
    if not 0 < (spread := constant(spread, "`spread`")) <= 1:
        raise EpikitError(f"`spread` must be above 0 and at most 1, such as 0.2 for 20%, not {spread:g}.")
    values = model.values
    if names is None:
        names = [name for name in model.inputs if values[name]]
    names, shares = _names(names, values), _names(shares, values)
    found = {}
    for name in names:
        if not values[name]:
            raise EpikitError(
                f"{name} is zero, so a spread round it is empty. Give its range as (low, high)."
            )
        if name in shares and not 0 < values[name] <= 1:
            raise EpikitError(f"{name} is {values[name]:g}, so it is no share. Take it out of `shares`.")
        low, high = sorted(values[name] * factor for factor in (1 - spread, 1 + spread))
        found[name] = low, min(high, 1.0) if name in shares else high
    return found


def sample(
    ranges: Mapping[str, Sequence[float]], size: int = 500, *, seed: int = 0, log: Collection[str] = ()
) -> pd.DataFrame:
    """Draw a Latin hypercube: each range is cut into `size` equal parts, and each part is used once.

    Parameters
    ----------
    ranges
        The (low, high) of each name.
    size
        The number of samples.
    seed
        The same seed gives the same samples.
    log
        The names to spread evenly in their logarithm, for ranges over several decades.

    Returns
    -------
    pandas.DataFrame
        A row per sample and a column per name.
    """
    from scipy.stats import qmc  # slow to import

    if not isinstance(ranges, Mapping) or not ranges:
        raise EpikitError(
            f"`ranges` must map names to ranges, such as {{'beta': (0.2, 0.6)}}, not {quoted(ranges)}."
        )
    if not isinstance(size, numbers.Integral) or not 0 < size <= MAX_VALUES // len(ranges):
        raise EpikitError(
            f"`size` must be a whole number from 1 to {MAX_VALUES // len(ranges):,}, not {quoted(size)}."
        )
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise EpikitError(f"`seed` must be a whole number, 0 or more, not {quoted(seed)}.")
    log = _names(log, ranges)
    cube = qmc.LatinHypercube(len(ranges), rng=np.random.default_rng(seed)).random(size)
    columns = {}
    for (name, ends), unit in zip(ranges.items(), cube.T, strict=True):
        low, high = range_of(name, ends)
        if name in log and low <= 0:
            raise EpikitError(
                f"The range of {name} starts at {low:g}, which has no logarithm. Start it above 0."
            )
        columns[name] = low * (high / low) ** unit if name in log else low + (high - low) * unit
    return pd.DataFrame(columns).rename_axis("sample")


def across(model: Model, samples: pd.DataFrame, function: Callable[[Model], Any]) -> Any:
    """Compute ``function(model)``, such as `r0`, with the values of each sample in turn.

    A sample that is refused gives NaN and a `SampleWarning`, as in `sweep`.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        By sample: a Series if `function` gives a number, and a DataFrame if it gives a mapping or a Series.
    """
    require_model(model)
    if not callable(function):
        raise EpikitError(f"across needs a function of a model, such as ek.r0, not {quoted(function)}.")
    samples = checked_samples(model, samples)
    found, failed = [], {}
    with progress("Computing", len(samples), "sample") as bar:
        for name, row in zip(samples.index, samples.to_numpy(), strict=True):
            try:
                found.append(function(model.replace(**dict(zip(samples.columns, row, strict=True)))))
            except EpikitError as error:
                failed[name] = str(error)
            bar.update()
    report(failed, len(samples))
    index = samples.index.drop(list(failed))
    several = isinstance(found[0], Mapping | pd.Series)
    result = pd.DataFrame(map(dict, found), index=index) if several else pd.Series(found, index=index)
    result = result.reindex(samples.index).rename_axis("sample")
    result.attrs["failed"] = failed
    return result


def bands(runs: pd.Series, level: float = 0.9) -> pd.DataFrame:
    """Give the `low`, `median` and `high` of one column of a `sweep` at each time, leaving out failed runs.

    The band holds the middle `level` of the runs at each time. No single run need follow an edge of it.
    """
    if not isinstance(runs, pd.Series) or list(runs.index.names) != ["sample", "time"]:
        raise EpikitError(
            "Bands are made from one column of a sweep, such as ek.sweep(model, samples, times)['I']."
        )
    if not 0 < (level := constant(level, "`level`")) <= 1:
        raise EpikitError(f"`level` must be above 0 and at most 1, such as 0.9 for 90%, not {level:g}.")
    table = runs.unstack("time")
    edges = np.nanquantile(table.to_numpy(float), [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return pd.DataFrame(edges.T, index=table.columns, columns=["low", "median", "high"])


def prcc(samples: pd.DataFrame, outcome: Any) -> Any:
    """Compute the partial rank correlation coefficient of each sampled value with an outcome.

    It is the correlation between the ranks of the value and of the outcome, once a linear fit to the ranks of
    the other values is taken from both. It lies between -1 and 1, and sees only effects that run one way.
    Outcomes that agree to seven digits are ranked as ties, so that a solver's noise is not ranked.

    Parameters
    ----------
    samples
        A row per sample, as from `sample`.
    outcome
        A number per sample; or a DataFrame or mapping of several outcomes. Samples that gave NaN are left out.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The coefficient by name, with a column for each outcome if there are several.
    """
    if isinstance(outcome, Mapping | pd.DataFrame):
        return pd.DataFrame({name: prcc(samples, values) for name, values in outcome.items()})
    if not isinstance(samples, pd.DataFrame) or np.shape(outcome) != (len(samples),):
        raise EpikitError(
            "prcc needs a DataFrame of samples, and an outcome with one number for each of its rows."
        )
    if isinstance(outcome, pd.Series) and not outcome.index.equals(samples.index):
        if not (outcome.index.is_unique and samples.index.isin(outcome.index).all()):
            raise EpikitError("The outcome's index does not name the samples. Compute it from these samples.")
        outcome = outcome.reindex(samples.index)
    try:
        inputs, values = samples.to_numpy(float), np.asarray(outcome, dtype=float)
    except (TypeError, ValueError):
        raise EpikitError("prcc needs numbers. Leave out any column of text.") from None
    kept = ~np.isnan(values) & ~np.isnan(inputs).any(axis=1)
    if kept.sum() < (needed := samples.shape[1] + 3):
        raise EpikitError(
            f"prcc needs at least {needed} samples with an outcome, not {kept.sum()}. Draw more."
        )
    ranks = pd.DataFrame(inputs[kept]).rank().to_numpy()
    ranks = ranks - ranks.mean(axis=0)
    if np.linalg.matrix_rank(ranks) < ranks.shape[1]:
        still = listed(samples.columns[~ranks.any(axis=0)])
        cause = f"{still} never changes" if still else "some columns rise and fall together"
        raise EpikitError(
            f"The effects cannot be told apart, since {cause}. Sample each value independently."
        )
    target = pd.Series([float(f"{value:.6e}") for value in values[kept]]).rank().to_numpy()
    target = target - target.mean()

    # One regression gives every partial correlation: r = b / sqrt(b^2 + RSS * diag((X'X)^-1)).
    inverse = np.linalg.inv(ranks.T @ ranks)
    slopes = inverse @ ranks.T @ target
    slopes[np.abs(slopes) < 1e-10] = 0
    scale = np.sqrt(slopes**2 + np.sum((target - ranks @ slopes) ** 2) * np.diag(inverse))
    found = np.divide(slopes, scale, out=np.zeros_like(slopes), where=slopes != 0)
    return pd.Series(found, index=samples.columns, name="PRCC")


def _names(names: Iterable[str], known: Mapping[str, object]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    require_known("value to vary", known, *names)
    return names
