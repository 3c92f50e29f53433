"""Claims: a paper's results, each checked where it is shown and recorded with a verdict.

A record travels in the metadata of the cell's output, where the commands and the book's summary
pages read it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from maintlib.notebook.agreement import Check
from maintlib.notebook.text import publish


class ClaimError(AssertionError):
    """A claim does not hold, or was never made."""


class Paper:
    """The claims of one chapter. `items` maps the id of every claim it owes to a short title."""

    def __init__(self, items: dict[str, str]) -> None:
        self._items = items
        self._verdicts: dict[str, str] = {}
        count = f"This chapter makes {len(items)} claims, and stops if one does not hold."
        publish(count, record={"items": items})

    def reproduces(self, id: str, finding: str, *checks: Check) -> None:
        """The printed result agrees with an independent computation."""
        self._record(id, "reproduced", checks, finding, finding=finding)

    def extends(self, id: str, finding: str, *checks: Check) -> None:
        """A result that the paper does not give."""
        self._record(id, "extended", checks, finding, finding=finding)

    def corrects(
        self,
        id: str,
        *checks: Check,
        refuted: Check,
        printed: str,
        corrected: str,
        matters: str,
    ) -> None:
        """The printed result fails, which `refuted` shows, and the corrected one passes `checks`.

        The three texts are Markdown. They also make the errata page, so each must stand alone.
        """
        body = (
            f"\n\n*In the text we worked from:* {printed}"
            f"\n\n*Corrected:* {corrected}\n\n*How much it matters:* {matters}"
        )
        texts = {"printed": printed, "corrected": corrected, "matters": matters}
        self._record(id, "corrected", checks and (refuted, *checks), body, **texts)

    def _record(
        self, id: str, verdict: str, checks: Sequence[Check], body: str, **texts: Any
    ) -> None:
        if id not in self._items:
            raise ClaimError(f"Claim {id!r} is not among this chapter's items.")
        if not checks:
            raise ClaimError(f"Claim {id!r} checks nothing.")
        title = self._items[id]
        if complaints := [check.complaint for check in checks if not check.passed]:
            self._verdicts.pop(id, None)
            raise ClaimError(f"Claim {id!r} does not hold: {'; '.join(complaints)}.")
        self._verdicts[id] = verdict
        tolerance = ", and ".join(dict.fromkeys(c.tolerance for c in checks if c.tolerance))
        text = f"{'✎' if verdict == 'corrected' else '✓'} **{title}: {verdict}.** {body}"
        if tolerance:
            text += f" <small>Checked {tolerance}.</small>"
        record = {"id": id, "title": title, "verdict": verdict, "tolerance": tolerance, **texts}
        publish(text, box=f"claim {verdict}", anchor=f"claim-{id}", record={"claim": record})

    def verdicts(self) -> None:
        """Close the chapter: count the verdicts, and stop if an item has none."""
        if missing := [id for id in self._items if id not in self._verdicts]:
            raise ClaimError(f"No claim was made for {', '.join(missing)}.")
        counts = Counter(self._verdicts.values())
        tally = ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items(), reverse=True))
        publish(f"**All {len(self._items)} claims hold:** {tally}.")
