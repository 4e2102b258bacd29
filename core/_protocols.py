"""What a plugin must offer. A plugin is a frozen attrs class, and its fields are its parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    from polecraft.core._filter import Filter
    from polecraft.core._iir import AnalogFilter, DigitalFilter


@runtime_checkable
class Prototype(Protocol):
    """A family of analog lowpass filters.

    Fields named `ripple_db` and `attenuation_db` are filled from the spec. These members are optional:

    - `max_order`, a class variable: the highest order that the family can compute (200 if absent).
    - `order_step`, a class variable: 2 for a family that has even orders only. It needs `required_order` too.
    - `aliases`, a class variable: other names for it. Any plugin may have these.
    - `frequency_at(order, loss_db)`: where, in rad/s, the prototype falls through that loss. A family that
      has it promises a peak of 0 dB, and no ripple beyond what its fields state.
    - `required_order(ratio, ripple_db, attenuation_db)`: the order, not rounded, at which the stopband edge
      is `ratio` times the passband edge.
    - `magnitude_squared(order, omega)`: the family's definition, which the conformance suite holds it to.
    - `reflection_zeros(order)`: the roots in s of 1 - H(s)H(-s), one of each pair ±s.
    """

    def prototype(self, order: int) -> AnalogFilter:
        """The lowpass of this order, with its customary edge at 1 rad/s."""


@runtime_checkable
class Transform(Protocol):
    """A step from a filter to a filter in the same domain.

    An optional class variable `domain`, "analog" or "digital", has the other kind refused by name.
    """

    def __call__(self, filt: Any, /) -> Filter:
        """The transformed filter."""


@runtime_checkable
class Discretizer(Protocol):
    """A step from an analog filter to a digital one. It has a field `fs`.

    If the digital response at each frequency is exactly the analog response at another, an optional method
    `analog_frequency(frequency)` gives that other one in hertz, and designs prewarp with it. Otherwise a design
    that misses its spec searches, and two more optional members steer that:

    - `alternatives(analog)`: other instances to try.
    - `cost`: how slow a call is, 1 if absent. A greater cost gets fewer trials.
    """

    @property
    def fs(self) -> float:
        """The sample rate in hertz."""

    def __call__(self, filt: AnalogFilter, /) -> DigitalFilter:
        """The digital filter."""


@runtime_checkable
class Analyzer(Protocol):
    """A measurement of a filter."""

    def __call__(self, filt: Any, /) -> Any:
        """A frozen record of the result."""


@runtime_checkable
class Realizer(Protocol):
    """A way to build a filter: a structure, a circuit, a running stream.

    If the result has a method `to_filter()`, `check` and every analysis accept it.
    """

    def realize(self, filt: Any, /) -> Any:
        """The realization."""


@runtime_checkable
class Exporter(Protocol):
    """A text format for a filter or a realization."""

    def export(self, subject: Any, /) -> str:
        """The whole text."""
