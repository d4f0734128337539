"""The bookkeeping of a chapter: its data, its claims, and whether this run is the paper's case or a variant."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epikit.display.markdown import emit, symbol, text
from epikit.display.tables import as_written, markdown
from epikit.display.verdicts import ShownClaims
from epikit.errors import EpikitError, quoted, unknown_name
from epikit.formats.model_file import load_sets
from epikit.formats.series import read_table
from epikit.formats.text_file import read_yaml
from epikit.kernel import check_parameters, end_page
from epikit.model import Model

MAX_OUTCOME_ROWS = 200


class Chapter:
    """One paper, as a page of the book works with it.

    Parameters
    ----------
    key
        The paper's folder under ``data/``, which is looked for in the working folder and above it.
    changes, **named
        Other parameter or initial values, which make this run a variant. None leaves a value as printed.

    Attributes
    ----------
    model : Model
        The model of ``model.yml``, with the changes.
    claims : ~epikit.display.verdicts.ShownClaims
        The claims of this page. A variant shows no verdicts.
    """

    def __init__(self, key: str, changes: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        check_parameters()
        if not isinstance(changes, Mapping | None):
            raise EpikitError(f"`changes` must map names to values, not be {quoted(changes)}.")
        self.key, self.folder = key, _folder(key)
        self.changes = {
            name: value for name, value in (*(changes or {}).items(), *named.items()) if value is not None
        }
        self.variant = bool(self.changes)
        self._first, self._sets = load_sets(self.folder / "model.yml")
        self.model = self.load()
        self.claims = ShownClaims(key, silent=self.variant)
        self._has_summary = False

    def load(self, name: str | None = None) -> Model:
        """Give one of the paper's parameter sets, with a variant's changes."""
        if name is not None and name not in self._sets:
            raise unknown_name(f"parameter set of {self.key}", name, self._sets)
        model = self._first if name is None else self._sets[name]
        return model.replace(**self.changes) if self.changes else model

    @cached_property
    def printed(self) -> Any:
        """The content of ``printed.yml``, with every value as text."""
        return read_yaml(self.folder / "printed.yml")[0]

    def table(self, name: str) -> pd.DataFrame:
        """Read the printed table ``NAME.csv`` as text. Lines that start with # are comments."""
        return read_table(self.folder / f"{name}.csv")

    def summary(self) -> None:
        """Hold the place for the box of what held and what did not, which `close` fills. A variant says what it is."""
        if self.variant:
            values = ", ".join(
                f"{symbol(name)} = {as_written(self.model.notes[name].text)}" for name in self.changes
            )
            _box(
                "chapter-variant",
                ["**This is a variant, not the paper's case.**", f"It sets {values}, and gives no verdicts."],
            )
        else:
            _box(
                "chapter-summary",
                ["Run the whole page to see here what held and what did not."],
                display_id=self.key,
            )
            self._has_summary = True

    def outcome(self, values: Mapping[str, float], curves: pd.DataFrame | None = None) -> None:
        """Show the main results of this run, and record them and the `curves` for comparing variants."""
        record: dict[str, Any] = {"values": {name: _stored(value) for name, value in values.items()}}
        if curves is not None:
            kept = curves.iloc[
                np.unique(np.linspace(0, len(curves) - 1, MAX_OUTCOME_ROWS).round().astype(int))
            ]
            record["curves"] = {
                "index_name": curves.index.name,
                "index": [_stored(time) for time in kept.index],
                "columns": [str(name) for name in kept.columns],
                "data": [[_stored(value) for value in row] for row in kept.to_numpy()],
            }
        shown = pd.DataFrame({"Outcome": list(values), "Value": list(values.values())})
        emit({"text/markdown": markdown(shown)}, {"epikit": {"outcome": record}})

    def end_of_variant(self) -> None:
        """Stop a variant here, since the rest is about the printed values. Papermill takes it as success."""
        if self.variant:
            text("The variant ends here: the rest of the chapter is about the paper's own values.")
            end_page()

    def close(self) -> None:
        """Check that every claim was shown, count the verdicts, and fill in the summary."""
        if self.variant:
            return
        self.claims.check_shown()
        text(self.claims.tally())
        if self._has_summary:
            _box("chapter-summary", self.claims.summary(), display_id=self.key, update=True)


def _folder(key: str) -> Path:
    here = Path.cwd()
    places = [place / "data" for place in (here, *here.parents)]
    for place in places:
        if (place / key / "model.yml").is_file():
            return place / key
    if known := sorted(path.parent.name for place in places[:2] for path in place.glob("*/model.yml")):
        raise unknown_name("paper under data/", key, known)
    raise EpikitError(
        f"Cannot find data/{key}/model.yml in {here} or above it. Work inside a copy of the book."
    )


def _box(kind: str, lines: list[str], **options: Any) -> None:
    emit({"text/markdown": f'> <span class="{kind}"></span>' + "\n> ".join(lines)}, **options)


def _stored(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, str | None):
        return value
    return float(f"{float(value):.7g}") if np.isfinite(float(value)) else None
