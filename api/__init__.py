"""Design analog and digital filters that are measured to meet their specification."""

from polecraft.core._lazy import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
__version__ = "0.1.0"
