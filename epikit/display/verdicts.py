"""Claims as the reader sees them: printed | computed | verdict, and a summary of a whole chapter."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from epikit.claims import VERDICTS, Claim, Claims, diagnose
from epikit.display.markdown import dollars, emit, escape, inline, number, symbol, text
from epikit.display.tables import as_written, caption_of, grid
from epikit.errors import EpikitError, listed
from epikit.kernel import cells_run
from epikit.model import typeset

GLYPHS = dict(zip(VERDICTS, "✓≈✎✗?", strict=True))
_GROUPS = {
    "What held": ("reproduced", "within-rounding"),
    "What held after a correction": ("corrected",),
    "What did not hold": ("not-reproduced",),
    "What cannot be decided": ("undetermined",),
}
_HELD = _GROUPS["What held"]
_MOST_OPEN = 4  # claims that hold, and yet stay in sight beside some that do not
_WIDEST = 26  # letters of a formula that fit in a cell


def badge(verdict: str) -> str:
    """Mark up a verdict. Its sign tells it from the others where there is no colour."""
    return f'<span class="verdict verdict-{verdict}">{GLYPHS[verdict]}&nbsp;{verdict}</span>'


def finding(kind: str, printed: str, computed: str) -> str:
    """The sentence that follows a headline claim, from its two sides as shown. Empty if they add nothing."""
    if kind == "number" and "–" not in (printed, computed):
        return f"Printed {printed}, computed {computed}."
    if kind == "statement" and computed not in ("holds", "fails", "–"):
        return f"Found: {computed.rstrip('.')}."
    return ""


class ShownClaims(Claims):
    """The claims of a page, which shows them a few at a time. With `silent`, it shows no verdicts."""

    def __init__(self, paper: str, *, silent: bool = False) -> None:
        super().__init__(paper)
        self.silent = silent
        self._shown: dict[Claim, str] = {}
        self._cells: dict[Claim, int] = {}

    def show(self) -> None:
        """Show the claims made since the last call. Those that hold fold to one line, and what differs stays open."""
        fresh = [claim for claim in self if claim not in self._shown]
        self._shown |= {claim: self.verdict(claim) for claim in fresh}
        if self.silent or not fresh:
            return
        held = [claim for claim in fresh if self.verdict(claim) in _HELD]
        folded = held if held == fresh or len(held) > _MOST_OPEN else []
        parts = [self._table([claim for claim in fresh if claim not in folded])] if folded != fresh else []
        if folded:
            count = f"{len(folded)} more claims hold" if parts else f"all {len(folded)} claims hold"
            count = {1: "the claim holds", 2: "both claims hold"}.get(len(folded), count)
            items = escape(listed(dict.fromkeys(claim.item for claim in folded), 4))
            badges = " ".join(badge(v) for v in _HELD if v in map(self.verdict, folded))
            line = f'<details class="claims-held"><summary>{items}: {count} {badges}</summary>'
            parts += [line, self._table(folded), "</details>"]
        records: list[dict[str, Any]] = [
            self.row(claim)
            | {"anchor": claim.id, "headline": claim.headline, "digits": claim.digits}
            | {"kind": claim.kind, "shown": list(_sides(claim)), "evidence": claim.evidence}
            | {"cells_back": cells_run() - self._cells[claim]}
            for claim in fresh
        ]
        emit({"text/markdown": "\n\n".join(parts)}, {"epikit": {"claims": records}})

    def diagnose(
        self,
        claim: Claim,
        *,
        among: Sequence[str] | None = None,
        against: Iterable[Claim] | None = None,
        limit: int = 6,
    ) -> None:
        """Show the `limit` best single changes that would give a number, as `epikit.claims.diagnose` ranks them.

        `among` names the parameters to try, and `against` the other claims; by default all, as made so far.
        """
        if self.silent:
            return
        found = diagnose(claim, self if against is None else against, among=among)
        subject = f"the printed {claim.printed} ({claim.item}: {claim.text})"
        if claim.kind == "statement":
            subject = f"the statement of {claim.item}, “{claim.text}”"
        if found.empty:
            tried = ", swap, or other value of one parameter" if claim.kind == "number" else " or swap"
            text(f"No shifted decimal point{tried} gives {inline(subject)}.")
            return
        rows = []
        for kind, words, values, explains, breaks in found.head(limit).itertuples(index=False):
            change = ", ".join(f"{symbol(name)} = {number(value, 8)}" for name, value in values.items())
            rows.append([change or escape(words), kind, str(explains), str(breaks)])
        best = (
            f"The best {limit} of {len(found)} single changes" if len(found) > limit else "The single changes"
        )
        others = "claims" if any(c.compute and c.kind == "statement" for c in self) else "numbers"
        header = ["Change", "Kind", f"Other {others} explained", f"Other {others} broken"]
        text(
            f"{caption_of(f'{best} that would give {subject}.')}\n\n{grid(header, rows, [False, False, True, True])}"
        )

    def check_shown(self) -> None:
        """Insist that every claim has been shown, and with the verdict that it has now."""
        for claim in self:
            if claim not in self._shown:
                raise EpikitError(
                    f"{claim.item}: {claim.text!r} was never shown. Call claims.show() after it."
                )
            if self._shown[claim] != self.verdict(claim):
                raise EpikitError(
                    f"{claim.item}: {claim.text!r} was shown before the claim that confirms its correction. "
                    "Make both claims before claims.show()."
                )

    def tally(self) -> str:
        """Count the printed claims by verdict, in a sentence."""
        counts = Counter(self.verdict(claim) for claim in self if claim.basis == "printed")
        parts = ", ".join(
            f'<span class="verdict-count">{counts[v]} {badge(v)}</span>' for v in VERDICTS if counts[v]
        )
        total, ours = counts.total(), len(self) - counts.total()
        readings = (
            f" It also checks {ours} reading{'s' * (ours != 1)} of ours, which we do not count." * bool(ours)
        )
        return f"This page checks {total} claim{'s' * (total != 1)}{': ' * bool(parts)}{parts}.{readings}"

    def summary(self) -> list[str]:
        """The lines of a box with the headline claims, grouped by verdict."""
        lines = [self.tally()]
        for title, verdicts in _GROUPS.items():
            if chosen := [claim for claim in self if claim.headline and self.verdict(claim) in verdicts]:
                lines += ["", f"**{title}**", ""]
                for claim in chosen:
                    detail = finding(claim.kind, *_sides(claim))
                    link = f'<a href="#{claim.id}">{escape(claim.item)}</a>'
                    lines.append(f"- {link}: {inline(claim.text.rstrip('.'))}. {detail}".rstrip())
        return lines

    def _add(self, *arguments: Any, **more: Any) -> Claim:
        claim = super()._add(*arguments, **more)
        self._cells[claim] = cells_run()
        return claim

    def _table(self, claims: list[Claim]) -> str:
        """A row for each claim. A note that several share is shown once, under the table."""
        notes = list(dict.fromkeys(filter(None, map(self.note, claims))))
        one_item = len({claim.item for claim in claims}) == 1
        rows = []
        for claim in claims:
            name = inline(claim.text if one_item else f"{claim.item}: {claim.text}")
            name += ' <small class="claim-basis">(our reading)</small>' * (claim.basis == "implied")
            name += f' <a class="claim-code" href="#code-{claim.id}"><small>code</small></a>'
            printed, computed = _sides(claim)
            computed += f' <small class="claim-evidence">(tested {claim.evidence})</small>' * bool(
                claim.evidence
            )
            mark = f"<sup>{notes.index(note) + 1}</sup>" if (note := self.note(claim)) else ""
            rows.append(
                [f'<span id="{claim.id}"></span>{name}', printed, computed, badge(self.verdict(claim)) + mark]
            )
        header = [escape(claims[0].item) if one_item else "Claim", "Printed", "Computed", "Verdict"]
        footer = [
            f'<span class="epikit-note"><sup>{i}</sup> {inline(note)}</span>'
            for i, note in enumerate(notes, 1)
        ]
        return "\n\n".join([grid(header, rows), *footer])


def _sides(claim: Claim) -> tuple[str, str]:
    """The printed and the computed value as Markdown. Formulas too long for a cell are compared in words."""
    if claim.kind == "number":
        computed = "–" if claim.computed is None else number(claim.computed, claim.digits)
        if claim.span:
            computed = " to ".join(dict.fromkeys(number(end, claim.digits) for end in claim.span))
        return "–" if claim.printed is None else as_written(claim.printed), computed
    if claim.kind == "statement":
        return inline(claim.printed), inline(claim.computed or "–")
    printed, derived = _short(claim.printed), _short(claim.computed)
    if not derived and claim.printed is not None:
        derived = "identical" if claim.agreement else "differs"
        if not claim.agreement and not claim.computed.is_Matrix and sympy.count_ops(claim.computed) < 80:
            gap = _short(sympy.factor(claim.computed - claim.printed))
            derived = f"printed plus {gap}" if gap else derived
    return printed or "a formula", derived or "a formula"


def _short(formula: sympy.Basic | None) -> str:
    if formula is None:
        return "–"
    latex = typeset.expression(formula)
    return dollars(latex) if typeset.width(latex) <= _WIDEST and not formula.is_Matrix else ""
