"""Random amounts and distributions, for the chapters that take any."""

from collections.abc import Sequence

import numpy as np


def random_amount(
    rng: np.random.Generator, unit: float, low: float, high: float, zero: float
) -> float:
    """`unit` times a power of ten between `low` and `high`, or 0 with the probability `zero`."""
    return 0.0 if rng.random() < zero else float(f"{unit * 10 ** rng.uniform(low, high):.4g}")


def random_time(
    rng: np.random.Generator,
    scale: float,
    decades: tuple[float, float] = (-0.4, 0.8),
    sigma_power: float = -1,
    weights: Sequence[float] | None = None,
) -> str:
    """Distribution text of any family, with a shape from `decades`."""
    shape = 10 ** rng.uniform(*decades)
    sample = ", ".join(f"{x:.2g}" for x in scale * rng.lognormal(size=rng.integers(1, 25)))
    forms = [
        f"exponential(mean={scale:.4g})",
        f"weibull(shape={shape:.3g}, scale={scale:.4g})",
        f"gamma(shape={shape:.3g}, scale={scale / shape:.4g})",
        f"lognormal(median={scale:.4g}, sigma={shape**sigma_power:.3g})",
        f"uniform(low={scale / 2:.4g}, high={2 * scale:.4g})",
        f"hypoexponential(rates=[{2 / scale:.4g}, {shape / scale:.4g}])",
        f"constant({scale:.4g})",
        f"empirical(times=[{sample}])",
    ]
    return forms[rng.choice(len(forms), p=weights)]
