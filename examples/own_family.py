"""A family of your own, put through a chain, designed from a spec, and saved."""

import attrs

import polecraft as pc
from polecraft.transforms import Bilinear, ScaleGain, ToBandpass


@attrs.frozen
class Staggered:
    """Real poles, each `spread` times the last: no overshoot at any order."""

    spread: float = 1.1

    def prototype(self, order: int) -> pc.AnalogFilter:
        poles = [-(self.spread**index) for index in range(order)]
        return pc.AnalogFilter(zeros=[], poles=poles, gain=pc.Gain.ratio(-pole for pole in poles))


telephone = pc.Chain(ToBandpass(low=300, high=3400), Bilinear(fs=16_000), ScaleGain(peak_db=0))
print(pc.analyze(Staggered().prototype(3) | telephone, "bandwidth"))

# `prototype` is enough: the edges and the least order are found by measurement.
spec = pc.Spec(passband=100, stopband=2000, ripple_db=1, attenuation_db=50, fs=16_000)
filt = pc.design(spec, Staggered(spread=1.2))
print(filt, pc.check(filt), pc.analyze(filt, "step_metrics"), sep="\n")
assert pc.analyze(filt, "step_metrics").overshoot_percent < 1e-6

pc.save(filt, "staggered.json")  # it opens without this class
print("wrote staggered.json")
