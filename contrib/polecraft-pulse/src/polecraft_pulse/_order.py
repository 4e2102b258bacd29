"""The check of an order that is given straight to `prototype`."""

import numbers

import polecraft as pc


def require_order(order: int, limit: int) -> int:
    if not isinstance(order, numbers.Integral) or isinstance(order, bool) or order < 1:
        raise pc.SpecError(f"order must be an integer of at least 1, got {order!r}")
    if order > limit:
        raise pc.DesignError(f"order {order} is past this family's limit of {limit}")
    return int(order)
