"""Filter families for pulses."""

import polecraft as pc
from polecraft_pulse._equiripple_delay import EquirippleDelay
from polecraft_pulse._synchronous import Synchronous

__all__ = ["EquirippleDelay", "Synchronous"]


@pc.hookimpl
def polecraft_families() -> dict[str, type]:
    return {"synchronous": Synchronous, "equiripple_delay": EquirippleDelay}
