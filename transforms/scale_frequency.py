"""Frequency scaling."""

from typing import ClassVar

import attrs

from polecraft.core._chain import Step, require_domain
from polecraft.core._hookspecs import hookimpl
from polecraft.core._iir import AnalogFilter
from polecraft.core._validate import as_float, positive
from polecraft.transforms._s_plane import scale


@attrs.frozen
class ScaleFrequency(Step):
    """Multiply every frequency of an analog filter by a factor, and so divide every time by it.

    A digital filter's axis cannot be stretched evenly; `DigitalToLowpass` moves one frequency of it.

    Attributes:
        factor: The new frequencies over the old.
    """

    domain: ClassVar = "analog"

    factor: float = attrs.field(converter=as_float, validator=positive)

    def __call__(self, filt: AnalogFilter) -> AnalogFilter:
        require_domain(self, filt, self.domain)
        return scale(filt, self.factor)


@hookimpl
def polecraft_transforms() -> dict[str, type]:
    return {"scale_frequency": ScaleFrequency}
