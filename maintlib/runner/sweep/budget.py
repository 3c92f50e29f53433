"""A fleet's forecast: the totals by period, and the assets that are due first."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from maintlib.core.formatting import written
from maintlib.runner.sweep.ledger import Ledger
from maintlib.runner.sweep.register import fleet_units


def _assets(count: int) -> str:
    return f"{count:,} asset{'s' * (count != 1)}"


class Budget:
    """The expected replacements and cost of the solved rows, in each period."""

    def __init__(self, ledger: Ledger) -> None:
        cases, outcomes = ledger.cases, ledger.outcomes
        # In the order of the rows, so that no digit depends on which worker finished first.
        parts = [ledger.forecasts[place] for place in sorted(ledger.forecasts)]
        self.ends = parts[0][:, 0]
        self.starts = np.append(0.0, self.ends[:-1])
        self.planned, self.failures, self.cost = np.transpose(sum(parts))[1:]
        self.units, self.doubts = fleet_units(cases, ledger.shared), cases.doubts
        solved = [row for row, x in zip(cases.rows, outcomes, strict=True) if x.results]
        self.assets, self.left_out = len(solved), len(outcomes) - len(solved)
        self.incomplete = sum(bool(row.blank) for row in solved)
        due_in = np.array([outcome.results.get("due_in", np.nan) for outcome in outcomes], float)
        order = np.argsort(due_in, kind="stable")
        self.due = order[due_in[order] <= self.ends[0]].tolist()
        """The rows whose age limit falls in the first period, the soonest first."""
        self.unknown = np.flatnonzero(np.isnan(due_in)).tolist()
        """The rows of which nobody can say when they are due."""
        self.knows_ages = len(self.unknown) < len(outcomes)

    def table(self) -> list[Sequence[object]]:
        """The rows of forecast.csv. Each says how many assets it leaves out."""
        numbers = np.column_stack([self.starts, self.ends, self.planned, self.failures, self.cost])
        header = ["period", "start", "end", "planned", "failures", "cost"]
        return [
            [*header, "assets", "assets_left_out"],
            *([i, *row, self.assets, self.left_out] for i, row in enumerate(numbers.tolist(), 1)),
        ]

    def caveats(self) -> list[str]:
        lines = []
        if self.left_out:
            lines.append(f"The totals leave out {_assets(self.left_out)} that could not be solved.")
        if not self.knows_ages:
            lines.append("The totals count every asset as new, since no current_age was given.")
        if self.incomplete:
            lines.append(
                f"The totals include {_assets(self.incomplete)} with a blank cell. "
                "See the notes in results.csv."
            )
        if self.doubts:
            lines.append("The totals rest on doubtful cells. See the notes in results.csv.")
        return lines

    def headline(self) -> str:
        total, horizon = self.units.money(self.cost.sum(), 3), self.units.time(self.ends[-1], None)
        span = f"over {horizon}" if self.units.time_unit else f"up to time {horizon}"
        return f"{_assets(self.assets)} should cost about {total} {span}"

    def summary(self, out: Path) -> list[str]:
        events = (
            f"{written(self.planned.sum(), 3)} planned replacements and "
            f"{written(self.failures.sum(), 3)} failures"
        )
        lines = [f"{self.headline()}, with {events}: {out / 'forecast.csv'}"]
        if self.knows_ages:
            lines.append(f"Due in the first period, {_assets(len(self.due))}: {out / 'due.csv'}")
        return lines + self.caveats()
