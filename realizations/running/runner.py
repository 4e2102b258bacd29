"""Filter a whole array."""

from typing import Any

import attrs
import numpy as np

from polecraft.core._errors import SpecError
from polecraft.core._filter import Filter
from polecraft.core._hookspecs import hookimpl


@attrs.frozen
class Run:
    filt: Filter

    def apply(self, x: Any, axis: int) -> Any:
        from scipy.signal import sosfilt

        return sosfilt(self.filt.sos, np.asarray(x) * 1.0, axis=axis)


@attrs.frozen
class Runner:
    """Filter whole arrays, as `filt.apply` does."""

    def realize(self, filt: Filter) -> Run:
        if filt.fs is None:
            raise SpecError("an analog filter cannot run on samples: design it with fs, or apply a discretizer")
        return Run(filt)


@hookimpl
def polecraft_realizers() -> dict[str, type]:
    return {"runner": Runner}
