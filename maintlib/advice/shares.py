"""A share of days or of failures, as a sentence gives it."""

from maintlib.core.results import written


def percent(share: float) -> str:
    """As in 41% or 0.24%. Only a true none or all is written as 0% or 100%."""
    if share in (0, 1):
        return f"{share:.0%}"
    if share < 1e-5:
        return "under 0.001%"
    if share > 0.99:
        return "over 99%"
    return f"{written(100 * share, 2)}%"
