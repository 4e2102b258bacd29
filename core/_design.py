"""From a specification to a filter that is measured to meet it."""

from typing import Any, Literal

import attrs

from polecraft.core import _registry
from polecraft.core._candidates import Problem
from polecraft.core._check import TOLERANCE_DB, Compliance, check
from polecraft.core._dispatch import build, follows
from polecraft.core._errors import DesignError, PolecraftError, SpecError
from polecraft.core._family import Fit, require_order
from polecraft.core._filter import Filter
from polecraft.core._fir_design import design_fir
from polecraft.core._iir import DigitalFilter, RootFilter
from polecraft.core._placement import build_discretizer, keeps_magnitude
from polecraft.core._protocols import Prototype
from polecraft.core._recipe import RecipeStep, fields_of
from polecraft.core._registry import Registry
from polecraft.core._retry import retry
from polecraft.core._sections import second_order_sections
from polecraft.core._spec import Spec, require_spec
from polecraft.core._validate import require_choice, require_integer

Match = Literal["passband", "stopband", "balanced"]
MATCHES = ("passband", "stopband", "balanced")

# The bound on rounding counts the poles alone, and the zeros may lie far nearer to an edge.
_HARMLESS_DB = TOLERANCE_DB / 1000
# A refusal searches other families only this far, to stay quick.
_RIVAL_ORDER = 30


def design(
    spec: Spec,
    family: Any,
    *,
    order: int | None = None,
    match: Match = "passband",
    discretizer: Any = None,
    zero_phase: bool = False,
    registry: Registry | None = None,
    **fields: Any,
) -> Filter:
    """The filter of least order that meets a spec. It is checked before it is returned.

    Args:
        spec: What the filter must do.
        family: A registered name, or an instance. Its fields `ripple_db` and `attenuation_db` are filled from the spec.
        order: A prototype order to use in place of the least.
        match: Where the surplus of the rounded-up order goes. "passband" meets the passband edge exactly,
            "stopband" the stopband edge, and "balanced" leaves margin in both bands.
        discretizer: A name or an instance; bilinear by default. It needs `spec.fs`.
        zero_phase: Meet the spec with the two passes of `apply(x, zero_phase=True)` together. The result's `.spec` is
            that of one pass, with half the decibels.
        registry: Where names are looked up, if not in `polecraft.registry`.
        **fields: The family's fields. `ripple_db` or `attenuation_db` here asks for more than the spec does.

    Raises:
        SpecError: An argument is not valid.
        DesignError: The family cannot meet the spec. The message says what can.
    """
    require_spec(spec)
    require_choice("match", match, MATCHES)
    if order is not None:
        order = require_integer("order", order)
    if zero_phase:
        if spec.fs is None:
            raise SpecError("zero_phase=True is for digital filters: give the spec an fs")
        spec = attrs.evolve(spec, ripple_db=spec.ripple_db / 2, attenuation_db=spec.attenuation_db / 2)
    registry = registry or _registry.registry
    levels = {"ripple_db": spec.ripple_db, "attenuation_db": spec.attenuation_db}
    instance = build("families", family, fields, registry, levels)
    name = registry.families.name_of(family)
    arguments = fields_of(instance)
    for field in levels.keys() - fields.keys():
        arguments.pop(field, None)
    arguments["match"] = match
    if order is not None:
        arguments["order"] = order
    filt: Filter
    cls: type = type(instance)
    if follows(cls, Prototype):
        problem = Problem(spec, match, build_discretizer(discretizer, spec.fs, registry), registry)
        asked = levels | {field: getattr(instance, field) for field in levels if field in fields}
        if asked["ripple_db"] > spec.ripple_db or asked["attenuation_db"] < spec.attenuation_db:
            raise SpecError(f"the fields {asked} ask for less than the spec does: leave them out, or change the spec")
        filt = _design_iir(problem, Fit(instance, name, **asked), order)
        if discretizer is not None:
            arguments["discretizer"] = describe_discretizer(discretizer, registry)
    elif discretizer is not None:
        raise SpecError(f"{name} designs taps directly: leave discretizer={discretizer!r} out")
    else:
        filt = design_fir(instance, name, spec, order, match)
    return filt._noted(spec=spec, recipe=(RecipeStep("design", name, arguments),))


def describe_discretizer(discretizer: Any, registry: Registry) -> Any:
    """A discretizer as a recipe holds it."""
    return registry.discretizers.name_of(discretizer) if isinstance(discretizer, str | type) else discretizer


def _design_iir(problem: Problem, fit: Fit, asked: int | None) -> RootFilter:
    ratio = problem.best.ratio
    order = fit.least_order(ratio) if asked is None else require_order(fit.family, asked, fit.name)
    if order is None or order > fit.limit or (asked is not None and not fit.reaches(order, ratio)):
        if problem.learn_warp():
            return _design_iir(problem, fit, asked)
        least = order if asked is None else fit.least_order(ratio)
        if asked is None or least is None:
            raise _out_of_reach(problem, fit, least)
        raise DesignError(f"{fit.name} of order {asked} cannot meet this spec: it needs order {least}")
    miss: Compliance | DesignError | None = None
    try:
        for filt in problem.candidates(fit, order) if fit.reaches(order, ratio) else ():
            verdict = _check_as_shipped(filt, problem.spec)
            if verdict.ok:
                return filt
            miss = verdict if miss is None else miss
            if not keeps_magnitude(problem.discretizer):
                break
    except DesignError as error:
        if keeps_magnitude(problem.discretizer):
            raise
        miss = error
    if problem.learn_warp():
        return _design_iir(problem, fit, asked)
    return retry(problem, fit, order, asked is not None, miss, _check_as_shipped)


def _check_as_shipped(filt: RootFilter, spec: Spec) -> Compliance:
    """Where rounding the sections could matter, they must pass too."""
    verdict = check(filt, spec)
    if not isinstance(filt, DigitalFilter) or filt._rounding_db < _HARMLESS_DB or not verdict.ok:
        return verdict
    sections = second_order_sections(filt._zeros, filt._poles, filt.exact_gain, filt._profile)
    return check(DigitalFilter.from_sos(sections, filt.fs), spec)


def _out_of_reach(problem: Problem, fit: Fit, needed: int | None) -> DesignError:
    ratio, registry = problem.best.ratio, problem.registry or _registry.registry
    rivals = []
    for name, cls in registry.families.items():
        if name != fit.name and follows(cls, Prototype):
            try:
                rival = Fit(build("families", cls, {}, registry, fit.levels), name, **fit.levels)
                order = rival.least_order(ratio, _RIVAL_ORDER)
            except PolecraftError:
                continue
            if order is not None and order <= rival.limit:
                rivals.append((order, name))
    if needed is None:
        why = f"cannot meet this spec at any order up to {fit.limit}: {fit.best_effort(ratio)}"
    else:
        why = f"would need order {needed} for this spec, past its limit of {fit.limit}"
    listed = ", ".join(f"{name} (order {order})" for order, name in sorted(rivals))
    return DesignError(f"{fit.name} {why}. Widen the transition band{f', or use {listed}' if rivals else ''}")
