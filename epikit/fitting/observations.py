"""What was observed and when: a table of data, checked and tied to the quantities of a model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy

from epikit.errors import EpikitError, located, quoted, require_known
from epikit.fitting import reporting
from epikit.model import Model
from epikit.model.system import Array

MAX_TIMES = 5_000_000

_FLOW = re.compile(r"\(([\w ]*(?:->|→)[\w ]*)\)")
_LABELS = (
    "Each row of `data` must be labelled with a number of days or a date, and not with text. "
    "Use `read_series`, or data.set_index(pandas.to_datetime(data['date']))."
)


@dataclass(frozen=True)
class Quantity:
    """What a column of data measures."""

    expression: sympy.Expr
    summed: bool  #: it is a rate, to be added up through time
    stepped: bool  #: a row holds its rise over an interval, and not its level


@dataclass(frozen=True)
class Observations:
    """The observed columns in order of time, with NaN in the gaps and running totals as their steps."""

    table: pd.DataFrame
    values: Array  #: the same, as an array
    times: Array  #: each row's label, in days since the initial state
    origin: pd.Timestamp | None  #: the date of the initial state
    edges: Array  #: where each cell's interval begins, and where it ends; NaN if unknown or before day 0
    length: float  #: the days that a row usually covers
    first_day: bool  #: a row's label is the first day of its interval
    totals: tuple[Any, ...]  #: the columns that were running totals
    notes: tuple[str, ...]

    def days(self, times: Any, what: str) -> tuple[Array, pd.Index]:
        """Read a user's days or dates, or a single one, into days since the initial state and an index."""
        refusal = f"{what} must be a day or a date, or a list of increasing ones, not {quoted(times)}."
        try:
            index = pd.Index(times if pd.api.types.is_list_like(times) else [times])
        except (TypeError, ValueError):
            raise EpikitError(refusal) from None
        if len(index) > MAX_TIMES:
            raise EpikitError(f"{what} may have {MAX_TIMES:,} entries, not {len(index):,}. Ask for fewer.")
        if index.inferred_type == "string":
            index = pd.Index([reporting.date(text, f"Text in {what}") for text in index])
        found, origin = reporting.days(index, self.origin, refusal)
        if origin is not None and self.origin is None:
            raise EpikitError(f"The data count days and have no dates, so {what} must count days too.")
        if not found.size or (np.diff(found) <= 0).any():
            raise EpikitError(refusal)
        if found[0] < 0:
            raise EpikitError(f"{what} cannot be negative, or come before the initial state.")
        return found, pd.Index(found, name="time") if origin is None else index

    def edges_at(self, times: Array, length: float | None = None) -> Array:
        """Give `edges` for rows of one `length`. By default they are the usual ones, or the data's own."""
        plain = reporting.covered(times, length or self.length, self.first_day)
        edges = np.repeat(plain[..., None], self.table.shape[1], axis=2)
        if length is None:
            own = self.edges[:, self.times.searchsorted(times[known := np.isin(times, self.times)])]
            edges[:, known] = np.where(np.isnan(own), edges[:, known], own)
        return np.where(edges > -1e-9, np.maximum(edges, 0), np.nan)


def gather(data: Any, observe: Any, start: Any, interval: Any, dated: Any, totals: Any) -> Observations:
    """Check the arguments of `fit` that describe the data."""
    if isinstance(data, pd.Series):
        only = next(iter(observe)) if isinstance(observe, Mapping) and len(observe) == 1 else None
        data = data.to_frame(only if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise EpikitError("`data` must be a DataFrame with a row per day or date, as `read_series` gives.")
    if not isinstance(observe, Mapping) or not observe:
        raise EpikitError("`observe` must say what each column measures, such as {'cases': 'S -> I'}.")
    if not isinstance(dated, str) or dated not in ("start", "end"):
        raise EpikitError(
            f"`dated` must be 'start' or 'end', for a row's first or last day, not {quoted(dated)}."
        )
    totals = tuple(totals) if pd.api.types.is_list_like(totals) else () if totals is None else (totals,)
    require_known("observed column", observe, *totals)
    values = np.column_stack([_column(data, name) for name in observe])
    times, origin = reporting.days(data.index, start, _LABELS)
    if start is not None and origin is None:
        raise EpikitError("`start` is for data indexed by dates. These count days since the initial state.")
    order = np.argsort(times)
    values, times, index = values[order], times[order], data.index[order]
    if (twice := np.diff(times) == 0).any():
        raise EpikitError(f"`data` has two rows for {index[np.argmax(twice)]}. Keep one, or add them up.")
    if times[0] < 0:
        raise EpikitError(
            f"`data` begins at {index[0]}, before the initial state. Drop such rows, or move `start`."
        )
    first_day = dated == "start" and not isinstance(index, pd.PeriodIndex)  # a period says when it ends
    length, notes = reporting.row_length(times, interval), []
    edges = np.repeat(reporting.covered(times, length, first_day)[..., None], len(observe), axis=2)
    for j, (name, text) in enumerate(observe.items()):
        column, rows = values[:, j], ~np.isnan(values[:, j])
        if name in totals and rows.any():
            column[rows] = np.diff(column[rows], prepend=np.nan)
            edges[0, rows, j] = np.append(np.nan, edges[1, rows, j][:-1])
        elif not _has_flow(text):
            edges[0, :, j] = edges[1, :, j]
        elif rows.any():
            bridged, note = _bridged(name, times, column, interval, length)
            notes += [note] if note and note not in notes else []
            if bridged:  # a count also holds the empty cells before it, or after it if dated by its first day
                edges[:, rows, j] = reporting.covered(times[rows], None, first_day and length is None)
            edges[0, edges[0, :, j] >= edges[1, :, j], j] = np.nan
        column[~(edges[:, :, j] > -1e-9).all(axis=0)] = np.nan
        if np.isnan(column).all():
            raise EpikitError(
                f"The column {quoted(name)} has no value to fit. Fill it, or leave it out of `observe`."
            )
    edges = np.where(edges > -1e-9, np.maximum(edges, 0), np.nan)
    usual = length or float(np.median(np.diff(times)) if len(times) > 1 else 1)
    table = pd.DataFrame(values, index, list(observe))
    return Observations(table, values, times, origin, edges, usual, first_day, totals, tuple(notes))


def _bridged(name: Any, times: Array, column: Array, interval: Any, length: float | None) -> tuple[bool, str]:
    """Tell whether a count covers all the time since the count before, and say so if that took a guess."""
    if interval is not None or length is None:
        return interval is not None and length is None, ""
    rows = ~np.isnan(column)
    batches = reporting.weekly_batches(times[rows], column[rows]) if length == 1 else None
    if batches:
        return True, (
            f"{quoted(name)} pauses each week, and its next count is large enough to hold the days between, so it "
            "is taken to. Confirm that with interval='previous', or give interval=1 if those days are lost."
        )
    if batches is None and np.diff(times).max() < 1.5 * length:
        return False, ""
    return False, (
        f"Rows are missing from the data, and each row is taken to cover {length:g} days all the same. "
        f"Confirm that with interval={length:g}, or give interval='previous' if a row covers the gap."
    )


def _has_flow(text: object) -> bool:
    return isinstance(text, str) and ("->" in text or "→" in text)


def _column(data: pd.DataFrame, name: Any) -> Array:
    require_known("column of the data", data.columns, name)
    column = data[name]
    if column.ndim > 1:
        raise EpikitError(f"Two columns of the data are called {quoted(name)}. Rename one.")
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := column.notna().to_numpy() & ~np.isfinite(numbers)).any() or column.dtype.kind in "mM":
        row = int(np.argmax(bad))
        raise EpikitError(
            f"The column {quoted(name)} holds {quoted(str(column.iloc[row]))} at {data.index[row]}, which is not "
            "a finite number. Leave a gap as NaN, or read the file with `read_series`."
        )
    return numbers


def quantity(model: Model, name: Any, text: Any, total: bool) -> Quantity:
    """Read what `observe` says that a column measures."""
    with located(prefix=f"In `observe`, for {quoted(name)}: "):
        if not isinstance(text, str):
            raise EpikitError(f"Give text such as 'I + Q' or 'S -> I', not {quoted(text)}.")
        rates, find, summed = list(model.flows.values()), model.system.find_flow, _has_flow(text)
        plain = _FLOW.sub(lambda flow: f"({rates[find(flow[1])]})", f"({text})") if summed else text
        if _has_flow(plain):
            raise EpikitError("In a formula, put each flow in brackets, as in 'rho * (S -> I) + (V -> I)'.")
        return Quantity(model.parse(plain), summed, summed or total)
