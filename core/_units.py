"""Conversions between units."""

import math

from polecraft.core._validate import require_finite

HALF_POWER_DB = 10 * math.log10(2)
DB_PER_LOG_POWER = 10 / math.log(10)


def rad(omega: float) -> float:
    """An angular frequency in rad/s, in hertz: `cutoff=pc.rad(1000)`."""
    return require_finite("omega", omega) / math.tau


def ripple_factor(loss_db: float) -> float:
    """The ε for which 10·log10(1 + ε²) is `loss_db`."""
    return math.sqrt(math.expm1(loss_db / DB_PER_LOG_POWER))


def loss_of(factor: float) -> float:
    """The inverse of `ripple_factor`."""
    return DB_PER_LOG_POWER * math.log1p(factor * factor)
