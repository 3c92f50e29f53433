"""Claims: a paper's results, each checked where it is shown and recorded with a verdict.

A record travels in the metadata of the cell's output, where the commands and the book's summary
pages read it. A `finding` is the one line that the reader sees: what was compared with what.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from maintlib.notebook.agreement import Check
from maintlib.notebook.text import fold, publish

HOW = "How it was checked"


LABELS = {
    "reproduced": "reproduced",
    "slip": "holds, but for a slip in our copy",
    "corrected": "corrected",
    "redrawn": "redrawn",
    "extended": "not in this paper",
}
"""What a reader is told of a claim, by its `kind`."""


def kind(claim: Mapping[str, object]) -> str:
    """A claim's key in `LABELS`. It is finer than the verdict, whose values programs rely on."""
    if claim.get("slip"):
        return "slip"
    return "extended" if claim.get("settled") else str(claim["verdict"])


class ClaimError(AssertionError):
    """A claim does not hold, or was never made."""


def source_words(quoted: bool) -> str:
    """The lead-in that tells a quotation from a paraphrase."""
    return "Our copy prints" if quoted else "In our words, the paper says"


class Paper:
    """The claims of one chapter. `items` maps the id of every claim it owes to a short title."""

    def __init__(self, items: dict[str, str]) -> None:
        self._items = items
        self._made: dict[str, Mapping[str, object]] = {}
        count = f"This chapter makes {len(items)} claims, and stops if one does not hold."
        publish(count, record={"items": items})

    def reproduces(self, id: str, finding: str, *checks: Check, slip: str = "") -> None:
        """The printed result agrees with an independent computation.

        `slip` says, in Markdown that stands alone, what had to be read otherwise than our copy
        prints it, such as a symbol's name or a misplaced number.
        """
        body = f"{finding} {slip}".strip()
        self._record(id, "reproduced", checks, body, finding=body, slip=slip)

    def redraws(self, id: str, finding: str, *checks: Check) -> None:
        """A figure of the paper that we never saw. The numbers behind our drawing are checked."""
        self._record(id, "redrawn", checks, finding, finding=finding)

    def extends(self, id: str, finding: str, *checks: Check) -> None:
        """A result that the paper does not give."""
        self._record(id, "extended", checks, finding, finding=finding)

    def settles(self, id: str, finding: str, *checks: Check) -> None:
        """A possibility that the paper leaves open, and that we rule out. It is no erratum.

        Programs know only the released verdicts, and for them it counts as corrected.
        """
        self._record(id, "corrected", checks, finding, finding=finding, settled=True)

    def corrects(
        self,
        id: str,
        *checks: Check,
        refuted: Check,
        printed: str,
        corrected: str,
        matters: str,
        pinned: Check | None = None,
        quoted: bool = False,
        changes_decision: bool = False,
        slip: bool = False,
    ) -> None:
        """The printed result fails, which `refuted` shows, and the corrected one passes `checks`.

        Any wrong formula is refuted, so `pinned` holds the printed one to the value that it gives:
        a garbled quotation then fails. `quoted` says that `printed` is the paper's own formula or
        number, and not our paraphrase. The three texts are Markdown. They also make the errata
        page, so each must stand alone. That page begins with those that `changes_decision`.
        A `slip` is a symbol or a digit that may be the scan's, and no error of substance.
        """
        body = (
            f"\n\n*{source_words(quoted)}:* {printed}"
            f"\n\n*Corrected:* {corrected}\n\n*How much it matters:* {matters}"
        )
        of_the_printed = (refuted,) if pinned is None else (pinned, refuted)
        self._record(
            id,
            "corrected",
            (*of_the_printed, *checks) if checks else (),
            body,
            printed=printed,
            corrected=corrected,
            matters=matters,
            pinned=pinned is not None,
            quoted=quoted,
            changes_decision=changes_decision,
            slip=slip,
        )

    def inherits(
        self, id: str, finding: str, *checks: Check, origin: str, refuted: Check, pinned: Check
    ) -> None:
        """A result that fails only through the error that the claim `origin` corrects.

        The errata page lists it under that error, as a place to which it leads.
        """
        slip = bool(self._made.get(origin, {}).get("slip"))
        same = f"the same {'slip' if slip else 'error'}"
        body = f'{finding} This follows from <a href="#claim-{origin}">{same}</a>.'
        everything = (pinned, refuted, *checks) if checks else ()
        texts = {"finding": finding, "origin": origin}
        self._record(id, "corrected", everything, body, pinned=True, slip=slip, **texts)

    def _record(
        self, id: str, verdict: str, checks: Sequence[Check], body: str, **details: str | bool
    ) -> None:
        if id not in self._items:
            raise ClaimError(f"Claim {id!r} is not among this chapter's items.")
        if not checks:
            raise ClaimError(f"Claim {id!r} checks nothing.")
        if failed := [check for check in checks if not check.passed]:
            self._made.pop(id, None)
            complaints = (": ".join(filter(None, [c.what, c.complaint])) for c in failed)
            raise ClaimError(f"Claim {id!r} does not hold: {'; '.join(complaints)}.")
        compared = [line for line in dict.fromkeys(map(str, checks)) if line]
        how = fold(HOW, "\n".join(f"- {line}." for line in compared))
        self._made[id] = record = {
            "id": id,
            "title": self._items[id],
            "verdict": verdict,
            "compared": compared,
            "explained": all(check.what for check in checks),
            **details,
        }
        finer = kind(record)
        sign = "✎" if finer in ("corrected", "slip") else "✓"
        words = "settled" if details.get("settled") else LABELS[finer]
        text = f"{sign} **{self._items[id]}: {words}.** {body}\n\n{how}"
        publish(text, box=f"claim {finer}", anchor=f"claim-{id}", record={"claim": record})

    def verdicts(self) -> None:
        """Close the chapter: count the verdicts, and stop if an item has none."""
        if missing := [id for id in self._items if id not in self._made]:
            raise ClaimError(f"No claim was made for {', '.join(missing)}.")
        origins = {str(claim["origin"]) for claim in self._made.values() if "origin" in claim}
        if unknown := sorted(id for id in origins if "corrected" not in self._made.get(id, {})):
            raise ClaimError(f"No error was corrected under {', '.join(unknown)}.")
        counts = Counter(map(kind, self._made.values()))
        words = LABELS | {"slip": "with a slip in our copy"}
        tally = ", ".join(f"{counts[k]} {words[k]}" for k in LABELS if counts[k])
        publish(f"**All {len(self._items)} claims hold:** {tally}.")
