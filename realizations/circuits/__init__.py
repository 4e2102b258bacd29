"""Analog filters as circuits: LC ladders and op-amp cascades."""

from polecraft.core._lazy import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
