"""What someone should know of the records behind a decision, whichever model makes it."""

from maintlib.plant.estimation.fitting import estimations, remembered
from maintlib.plant.estimation.sources import Source
from maintlib.plant.likelihood.families import BY_NAME
from maintlib.plant.records.records import Records

FEW = 10
"""With fewer failures than this, the choice of family is little more than a guess."""
STRONG = 10
"""A family that falls this far behind the best by Akaike's criterion is ruled out."""


def on_estimate(name: str, origin: Source, records: Records) -> list[str]:
    """The caveats on estimating the parameter `name` from a source."""
    family, shape = origin.family, origin.shape
    notes = []
    if (failures := records.failures) < FEW:
        notes.append(
            f"The records of {name} hold only {failures} failure{'s' * (failures > 1)}, too few to "
            "show the shape of the distribution. The interval may understate the doubt."
        )
    if family == "empirical":
        return notes
    own = remembered(family, records, shape)
    if (best := [*estimations(records), own][0]).aic + STRONG < own.aic:
        known = f" of shape {shape:g}" if shape else ""
        notes.append(
            f"The records of {name} speak strongly against the {BY_NAME[family].title}{known}. The "
            f"{BY_NAME[best.family].title} follows them far better, so try {best.family}(data=...)."
        )
    elif (name, family) == ("lifetime", "exponential"):
        notes.append("An exponential life does not wear out, so this fit cannot show wear.")
    return notes
