"""The built-in FIR methods."""

from polecraft.core._lazy import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
