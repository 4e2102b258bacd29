"""The shortest coefficients that meet a spec."""

from collections.abc import Iterator

import attrs

from polecraft.core import _validate as valid
from polecraft.core._check import check
from polecraft.core._design import design
from polecraft.core._errors import DesignError, PolecraftError, SpecError
from polecraft.core._filter import Filter
from polecraft.core._fir import FirFilter
from polecraft.core._hookspecs import hookimpl
from polecraft.core._spec import Spec, require_spec
from polecraft.realizations.digital._format import MAX_BITS, MIN_BITS, Arithmetic, flag, format_of
from polecraft.realizations.digital._quantized import FixedPointFilter, judged, rounded
from polecraft.realizations.digital._ratios import require_digital

_GAIN_DB = 0.25


@attrs.frozen(kw_only=True)
class FewestBits(Arithmetic):
    """Fixed point with the shortest coefficients that still meet the spec.

    A design that meets an edge exactly has no room for rounding, so it is also made again with match="balanced".
    The result's `ideal` is the design that won. The other fields are those of `FixedPoint`.

    Attributes:
        spec: What to meet, if not the filter's own.
        redesign: Whether other designs may be tried.
        extra_order: By how much the prototype's order may rise to save bits.
        data_bits: The word length of the samples; by default 16, or 32 if the coefficients need more than 16.
    """

    spec: Spec | None = None
    redesign: bool = attrs.field(default=True, validator=flag)
    extra_order: int = attrs.field(default=0, converter=valid.as_int, validator=valid.at_least(0))

    def realize(self, filt: Filter) -> FixedPointFilter:
        require_digital(filt, "fewest_bits")
        if (spec := self.spec or filt.spec) is None:
            raise SpecError("this filter was not designed from a spec: give fewest_bits one as spec=")
        designs = [filt, *self._redesigns(filt, require_spec(spec))]
        verdicts = [(each._noted(spec=spec), check(each, spec)) for each in designs]
        for bits in range(MIN_BITS, MAX_BITS + 1):
            form = format_of(self, bits=bits, data_bits=self.data_bits or (16 if bits <= 16 else 32))
            for candidate, before in verdicts:
                try:
                    result = rounded(candidate, form)
                except DesignError:
                    continue
                found = result.is_stable and check(result.to_filter(), spec)
                if found and abs(found.peak_db - before.peak_db) <= _GAIN_DB + spec.ripple_db / 2:
                    return judged(result)
        if not any(verdict for _, verdict in verdicts):
            raise DesignError(f"even before rounding the filter {verdicts[0][1]}")
        raise DesignError(
            f"no word length up to {MAX_BITS} bits meets the spec: "
            "leave margin with extra_order=1, or design with match='balanced' or a higher order"
        )

    def _redesigns(self, filt: Filter, spec: Spec) -> Iterator[Filter]:
        if not self.redesign or len(filt.recipe) != 1 or filt.recipe[0].action != "design":
            return
        step = filt.recipe[0]
        order = filt.order // (1 if isinstance(filt, FirFilter) or spec.band in ("lowpass", "highpass") else 2)
        for extra in sorted({0, *range(max(0, self.extra_order - 7), self.extra_order + 1)}):
            try:
                yield design(spec, step.name, **{**step.fields, "match": "balanced", "order": order + extra})
            except PolecraftError:
                continue  # its plugin may be gone, or have no such order


@hookimpl
def polecraft_realizers() -> dict[str, type]:
    return {"fewest_bits": FewestBits}
