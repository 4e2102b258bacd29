"""Designs from an order and a cutoff."""

import cmath
import math
from typing import Any

from polecraft.core import _registry
from polecraft.core._band_edges import band_edges
from polecraft.core._design import describe_discretizer
from polecraft.core._dispatch import build, follows
from polecraft.core._errors import DesignError, SpecError
from polecraft.core._family import Shape, require_order
from polecraft.core._filter import Filter
from polecraft.core._fir_design import fir_by_cutoff
from polecraft.core._iir import RootFilter
from polecraft.core._placement import Placement, build_discretizer, discretize, keeps_magnitude, prewarp
from polecraft.core._protocols import Prototype
from polecraft.core._recipe import RecipeStep, fields_of
from polecraft.core._registry import Registry
from polecraft.core._spec import Band
from polecraft.core._validate import require_below_nyquist, require_integer, require_level, require_positive

_EDGE_ERROR_DB = 9e-4


def lowpass(
    family: Any,
    order: int,
    cutoff: float,
    *,
    fs: float | None = None,
    cutoff_db: float | None = None,
    discretizer: Any = None,
    registry: Registry | None = None,
    **fields: Any,
) -> Filter:
    """A lowpass of a given order.

    Args:
        family: A registered name, or an instance.
        order: The order of the prototype.
        cutoff: The family's customary edge, in hertz: half power, the ripple edge, or the stopband edge.
        fs: The sample rate in hertz, or None for an analog filter.
        cutoff_db: Puts exactly this loss at the cutoff instead.
        discretizer: A name or an instance; bilinear by default.
        registry: Where names are looked up, if not in `polecraft.registry`.
        **fields: The family's fields, such as `ripple_db`.
    """
    return _by_order("lowpass", family, order, {"cutoff": cutoff}, fs, cutoff_db, discretizer, registry, fields)


def highpass(
    family: Any,
    order: int,
    cutoff: float,
    *,
    fs: float | None = None,
    cutoff_db: float | None = None,
    discretizer: Any = None,
    registry: Registry | None = None,
    **fields: Any,
) -> Filter:
    """A highpass of a given order. The arguments are those of `lowpass`."""
    return _by_order("highpass", family, order, {"cutoff": cutoff}, fs, cutoff_db, discretizer, registry, fields)


def bandpass(
    family: Any,
    order: int,
    low: float | None = None,
    high: float | None = None,
    *,
    center: float | None = None,
    bandwidth: float | None = None,
    fs: float | None = None,
    cutoff_db: float | None = None,
    discretizer: Any = None,
    registry: Registry | None = None,
    **fields: Any,
) -> Filter:
    """A bandpass of twice the given order, from any two of `low`, `high`, `center` and `bandwidth`.

    `center` is where the prototype's DC lands, and `bandwidth` is `high - low`. The rest is as for `lowpass`.
    An FIR method gives `order + 1` taps, and its `center` is halfway between the edges.
    """
    where = {"low": low, "high": high, "center": center, "bandwidth": bandwidth}
    return _by_order("bandpass", family, order, where, fs, cutoff_db, discretizer, registry, fields)


def bandstop(
    family: Any,
    order: int,
    low: float | None = None,
    high: float | None = None,
    *,
    center: float | None = None,
    bandwidth: float | None = None,
    fs: float | None = None,
    cutoff_db: float | None = None,
    discretizer: Any = None,
    registry: Registry | None = None,
    **fields: Any,
) -> Filter:
    """A bandstop of twice the given order. `center` places its null exactly; the rest is as for `bandpass`."""
    where = {"low": low, "high": high, "center": center, "bandwidth": bandwidth}
    return _by_order("bandstop", family, order, where, fs, cutoff_db, discretizer, registry, fields)


def _by_order(
    band: Band,
    family: Any,
    order: int,
    where: dict[str, Any],
    fs: float | None,
    cutoff_db: float | None,
    discretizer: Any,
    registry: Registry | None,
    fields: dict[str, Any],
) -> Filter:
    registry = registry or _registry.registry
    order = require_integer("order", order)
    fs = None if fs is None else require_positive("fs", fs)
    cutoff_db = None if cutoff_db is None else require_level("cutoff_db", cutoff_db)
    edges: tuple[float, ...]
    if "cutoff" in where:
        edges = (require_positive("cutoff", where["cutoff"]),)
        require_below_nyquist("cutoff", edges[0], fs)
    instance = build("families", family, fields, registry)
    name = registry.families.name_of(family)
    arguments = {"order": order, **where, "fs": fs, "cutoff_db": cutoff_db}
    filt: Filter
    cls: type = type(instance)
    iir = follows(cls, Prototype)
    step = build_discretizer(discretizer, fs, registry) if iir else None
    exact = keeps_magnitude(step)
    if "cutoff" not in where:
        edges = band_edges(**where, fs=fs if iir and exact else None, arithmetic=not iir)
        require_below_nyquist("high", edges[1], fs)
    if iir:
        shape = Shape(instance, name, require_order(instance, order, name))
        omega = 1.0 if cutoff_db is None else shape.frequency_at(cutoff_db)
        analog = prewarp(step, edges)
        placement = Placement.about(band, analog, analog, analog)
        filt = discretize(placement.place(shape.filter, placement.passband / omega, registry), step)
        if exact:
            _require_true_edges(filt, edges, _loss_db(shape.filter, omega / math.tau), name, order)
        if discretizer is not None:
            arguments["discretizer"] = describe_discretizer(discretizer, registry)
    elif discretizer is not None:
        raise SpecError(f"{name} designs taps directly: leave discretizer={discretizer!r} out")
    else:
        filt = fir_by_cutoff(instance, name, band, order, edges, fs, cutoff_db)
    given = {key: value for key, value in arguments.items() if value is not None}
    return filt._noted(spec=None, recipe=(RecipeStep(band, name, given | fields_of(instance)),))


def _loss_db(filt: RootFilter, frequency: float) -> float:
    origin, point = 0, 1j * math.tau * frequency
    if filt.fs is not None:
        half = math.pi * frequency / filt.fs
        origin, point = 1, 2j * math.sin(half) * cmath.exp(1j * half)  # as in `response`
    above, below = (
        sum(math.log(abs(point - (root - origin)) + 1e-300) for root in roots) for roots in (filt._zeros, filt._poles)
    )
    return (below - above - filt.exact_gain.log) * 20 / math.log(10)


def _require_true_edges(filt: RootFilter, edges: tuple[float, ...], loss_db: float, name: str, order: int) -> None:
    for edge in edges:
        if not (error := abs(_loss_db(filt, edge) - loss_db)) <= _EDGE_ERROR_DB:
            raise DesignError(
                f"float64 cannot separate the roots of {name} of order {order} here: the gain at {edge:.10g} Hz would "
                f"be off by {error:.2g} dB; lower the order, or widen the band"
            )
