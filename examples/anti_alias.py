"""An op-amp anti-alias filter for a 192 kHz converter, in standard parts, with its yield."""

from pathlib import Path

import polecraft as pc

# Whatever lies above 172 kHz folds into the 20 kHz band.
spec = pc.Spec(passband=20e3, stopband=192e3 - 20e3, ripple_db=0.5, attenuation_db=80)
print(pc.compare(spec, ["butterworth", "chebyshev1", "papoulis", "bessel"]))

filt = pc.design(spec, "butterworth", order=6, match="balanced")  # one order more than the least, for tolerance
circuit = pc.realize(filt, "active", series="E96", capacitor_series="E12", gain_bandwidth=50e6)
print(circuit, pc.check(circuit), sep="\n")
assert pc.check(circuit).ok

study = circuit.monte_carlo(1000, tolerance={"R": 0.01, "C": 0.02}, seed=1)
print(f"yield with 1% resistors and 2% capacitors: {study.yield_fraction:.1%}")

Path("anti_alias.cir").write_text(pc.export(circuit, "spice"), encoding="utf-8")
Path("anti_alias.csv").write_text(pc.export(circuit, "parts"), encoding="utf-8")
print("wrote anti_alias.cir and anti_alias.csv")
