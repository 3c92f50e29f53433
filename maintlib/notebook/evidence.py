"""What a report shows of the records behind a case."""

from maintlib.case import Case


def evidence(case: Case) -> None:
    """Show each fit against its data, and how sure the recommendation is."""
