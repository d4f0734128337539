"""List the printed claims of a chapter that keep their verdict, however its paper's values are disturbed.

A claim that cannot fail tests nothing. One that is an identity, is about all values or is about the text itself says
so, by ``evidence="symbolic"``, ``samples=``, ``always=True`` or ``evidence="text"``, and is passed over.

The chapter runs once as printed. Each claim that is a function of a model is then tried on many disturbed copies.
For the rest, the chapter runs again on disturbed values, with no asserts or figures, and past any line that fails.
"""

import argparse
import ast
import contextlib
import io
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
import numpy as np

from epikit import Model, display
from epikit.chapter import Chapter
from epikit.claims import Claim, Claims, agrees
from epikit.claims.digits import attempt

CHAPTERS = Path(__file__).resolve().parents[1] / "chapters"
COPIES = 60  # disturbed models for a claim that is a function of one
PATIENCE = 20  # CPU seconds for one statement of a disturbed chapter


def disturbed(model: Model, draw: int, factor: float) -> Model:
    """Multiply each value by up to `factor` either way. Draws 0 and 1 are opposites, and so on.

    A parameter below 1 that moves a run may be a share, so its odds are multiplied; a cost's weight is none.
    The initial state keeps its total.
    """
    random = np.random.default_rng(draw // 2)
    by = {name: factor ** (random.uniform(-1, 1) * (-1) ** draw) for name in model.notes}
    shares = {name for name in model.inputs if 0 < model.parameters[name] < 1}
    values = {n: v * by[n] / (1 - v + v * by[n] if n in shares else 1) for n, v in model.parameters.items()}
    values |= {name: model.parameters[name] for name in model.populations}
    start = {name: value * by[name] for name, value in model.initial.items()}
    scale = sum(model.initial.values()) / (sum(start.values()) or 1)
    return model.replace(**values, **{name: value * scale for name, value in start.items()})


@contextlib.contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Give up a block that fails or takes too long, as code may on values that it was not written for."""

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 1)
    with contextlib.suppress(Exception):
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def run(page: Path, draw: int | None = None, factor: float = 1) -> Claims:
    """Run a page as far as its last claims, as printed or on one draw of disturbed values."""
    cells = [cell.source for cell in jupytext.read(page).cells if cell.cell_type == "code"]
    last = max((i for i, cell in enumerate(cells) if "claims.show(" in cell), default=len(cells))
    load, names = Chapter.load, dict[str, Any](__name__="__main__")

    def other_values(paper: Chapter, name: str | None = None) -> Model:
        return load(paper, name) if draw is None else disturbed(load(paper, name), draw, factor)

    unseen = dict.fromkeys(["figure", "diagram", "explorer"], lambda *_, **__: plt.close("all"))
    with (
        mock.patch.object(Chapter, "load", other_values),
        mock.patch.multiple(display, **unseen),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.chdir(page.parent),
    ):
        for statement in ast.parse("\n".join(cells[: last + 1])).body:
            code = compile(ast.Module([statement], []), page.name, "exec", optimize=1)
            with contextlib.nullcontext() if draw is None else at_most(PATIENCE):
                exec(code, names)
    return next(value for value in names.values() if isinstance(value, Chapter)).claims


def state(claim: Claim) -> object:
    """What must change. A number that is already wrong would stay wrong, so its value is what must move."""
    if claim.kind == "number" and not (claim.agreement or claim.mended):
        return f"{claim.computed:.6g}"
    return bool(claim.agreement), claim.mended


def turns(claim: Claim, factor: float) -> bool:
    """Whether a claim that is a function of a model comes out otherwise on some disturbed copy of it."""
    assert claim.compute and claim.model
    with at_most(PATIENCE):
        for draw in range(COPIES):
            value = attempt(claim.compute, disturbed(claim.model, draw, factor))
            if np.isnan(value):
                continue
            if claim.kind == "statement":
                if bool(value) != bool(claim.agreement):
                    return True
            elif not agrees(claim.printed, value) and not np.isclose(value, claim.computed, atol=0):
                return True
    return False


def report(page: Path, runs: int, factor: float) -> bool:
    """Print what a page's author should look at. Tell whether every claim that holds could have failed."""
    claims = run(page)
    printed = [claim for claim in claims if claim.basis == "printed"]
    tested = [c for c in printed if not c.general and c.computed is not None and c.printed is not None]
    left = {c.id: c for c in tested if not (c.compute and turns(c, factor))}
    reached = {name for name, claim in left.items() if claim.compute}
    for draw in range(runs):
        for other in run(page, draw, factor) if any(not claim.compute for claim in left.values()) else ():
            if other.id in left and other.computed is not None:
                reached.add(other.id)
                if state(other) != state(left[other.id]):
                    del left[other.id]

    stuck = [claim for name, claim in left.items() if name in reached]
    safe = [claim for claim in stuck if claims.verdict(claim) not in ("not-reproduced", "undetermined")]
    groups = {
        "Never failed. Declare it, sharpen it or drop it": safe,
        "Never held, or stayed undetermined. Could it hold?": [c for c in stuck if c not in safe],
        "Not reached in any disturbed run": [claim for name, claim in left.items() if name not in reached],
        "Does not say how it was tested": [
            c for c in tested if c.kind == "statement" and not c.evidence and not c.undecided
        ],
        "Holds on one assumed value. Give it an Unstated range": [
            c for c in printed if c.agreement and c.undecided
        ],
    }
    print(f"{page.stem}: {len(printed)} printed claims, of which {len(tested)} rest on the paper's values")
    for title, group in groups.items():
        if group:
            print(f"  {title} ({len(group)})", *(f"    {c.id}: {c.text}" for c in group), sep="\n")
    return not safe


def main() -> int:
    """Report on the pages that are named. The status is 1 if a claim never failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", choices=sorted(page.stem for page in CHAPTERS.glob("*[0-9]*.md")))
    parser.add_argument("--runs", type=int, default=4, help="disturbed runs of a chapter, at most (4)")
    parser.add_argument("--factor", type=float, default=30, help="how far a value may move either way (30)")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    plt.switch_backend("agg")
    passed = [report(CHAPTERS / f"{page}.md", options.runs, options.factor) for page in options.pages]
    print(f"{time.process_time():.0f} CPU seconds")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
