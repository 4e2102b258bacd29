"""Build a plugin from a name and its fields, and call it."""

import functools
import reprlib
from collections.abc import Mapping
from typing import Any

from polecraft.core import _registry, _vetting
from polecraft.core._errors import PluginError, PolecraftError, SpecError, suggest
from polecraft.core._filter import as_filter
from polecraft.core._recipe import fields_of
from polecraft.core._registry import Registry

parameters = functools.lru_cache(maxsize=512)(_vetting.parameters)


@functools.lru_cache(maxsize=512)
def follows(cls: type, protocol: type) -> bool:
    return _vetting.fault(cls, protocol) is None


def build(
    kind: str,
    plugin: Any,
    fields: Mapping[str, Any],
    registry: Registry | None = None,
    fill: Mapping[str, Any] | None = None,
) -> Any:
    """An instance of a plugin that is given by name, class or instance.

    `fields` must all be fields of it. `fill` gives values for such fields as it has and `fields` leaves out.
    """
    noun, protocols = _vetting.KINDS[kind]
    plugins = (registry or _registry.registry)._kinds[kind]
    given: dict[str, Any]
    if isinstance(plugin, str):
        cls, given = plugins[plugin], {}
    else:
        cls, given = (plugin, {}) if isinstance(plugin, type) else (type(plugin), fields_of(plugin))
        if not any(follows(cls, protocol) for protocol in protocols):
            why = _vetting.fault(cls, protocols[0])
            raise SpecError(f"{reprlib.repr(plugin)} is no {noun}: it {why}; give a registered name or an instance")
        if cls is not plugin and not fields and not (given.keys() & (fill or {}).keys()):
            return plugin
    known = parameters(cls)
    for field, value in fill.items() if fill else ():
        if field in known:
            given[field] = value
    for field, value in fields.items():
        if field not in known:
            hint = suggest(field, known) if known else "it has no fields"
            raise SpecError(f"the {noun} {plugins.name_of(plugin)} has no field {field!r}: {hint}")
        given[field] = value
    if len(given) < len(known) and (
        missing := [name for name, needed in known.items() if needed and name not in given]
    ):
        raise SpecError(f"the {noun} {plugins.name_of(plugin)} needs a value for {' and '.join(missing)}")
    try:
        return cls(**given)
    except PolecraftError:
        raise
    except (TypeError, ValueError) as error:
        cause = error.args[0] if error.args else type(error).__name__
        raise SpecError(f"the {noun} {plugins.name_of(plugin)} refused its fields: {cause}") from error


def analyze(filt: Any, analysis: Any, /, *, registry: Registry | None = None, **fields: Any) -> Any:
    """Run an analysis, given by name or as an instance. Further keywords are its fields."""
    return build("analyzers", analysis, fields, registry)(as_filter(filt))


def realize(filt: Any, realizer: Any, /, *, registry: Registry | None = None, **fields: Any) -> Any:
    """Build a structure, a circuit or a stream from a filter. Further keywords are the realizer's fields."""
    return build("realizers", realizer, fields, registry).realize(as_filter(filt))


def export(subject: Any, exporter: Any, /, *, registry: Registry | None = None, **fields: Any) -> str:
    """A filter or a realization as text. Further keywords are the exporter's fields."""
    instance = build("exporters", exporter, fields, registry)
    text = instance.export(subject)
    if not isinstance(text, str):
        raise PluginError(f"the exporter {type(instance).__name__} must return text, got {reprlib.repr(text)}")
    return text
