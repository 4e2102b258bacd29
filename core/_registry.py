"""The registry of plugins. What a name means never depends on the order of loading."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from polecraft.core._errors import PluginError, PluginWarning, SpecError, suggest, warn
from polecraft.core._vetting import KINDS, normalise, offers

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

BUILT_IN = "polecraft"


class UnknownNameError(SpecError, KeyError):
    """No plugin has this name."""

    __str__ = Exception.__str__


class _Claim(NamedTuple):
    name: str
    cls: type
    package: str


class Plugins(Mapping[str, type]):
    """A read-only mapping of names to the plugins of one kind.

    Look-up ignores case and `-` against `_`, and knows aliases. Iteration is in alphabetical order and leaves out a
    name that two packages claim.
    """

    def __init__(self, registry: Registry, noun: str) -> None:
        self._registry = registry
        self._noun = noun
        self._claims: dict[str, list[_Claim]] = {}
        # A name that has been looked up keeps its meaning.
        self._settled: dict[str, _Claim] = {}
        self._names: dict[type, str] = {}

    def _find(self, name: str) -> _Claim:
        if not isinstance(name, str):
            raise UnknownNameError(f"the name of a {self._noun} must be text, got {name!r}")
        key = normalise(name)
        if key in self._settled:
            return self._settled[key]
        with self._registry._lock:
            self._registry._load(key)
            if not any(claim.package == BUILT_IN for claim in self._claims.get(key, ())):
                self._registry._load()
            claims = self._standing(key)
            if not claims:
                skipped = "".join(f" (plugin {plugin!r} was skipped: {why})" for plugin, why in self._registry._skipped)
                raise UnknownNameError(f"unknown {self._noun} {name!r}: {suggest(key, self)}{skipped}")
            if len(claims) > 1:
                packages = " and ".join(sorted(claim.package for claim in claims))
                raise PluginError(f"the {self._noun} {key!r} is claimed by {packages}: uninstall all but one")
            self._settled[key] = claims[0]
            return claims[0]

    def _standing(self, key: str) -> list[_Claim]:
        if key in self._settled:
            return [self._settled[key]]
        claims = self._claims.get(key, [])
        claims = [claim for claim in claims if claim.package == BUILT_IN] or claims
        return list({claim.cls: claim for claim in sorted(claims, key=lambda claim: claim.package)}.values())

    def _add(self, name: str, cls: type, package: str) -> None:
        for key in (name, *map(normalise, getattr(cls, "aliases", ()))):
            self._claims.setdefault(key, []).append(_Claim(name, cls, package))
        self._names[cls] = min(name, self._names.get(cls, name))

    def __getitem__(self, name: str) -> type:
        return self._find(name).cls

    def __contains__(self, name: object) -> bool:
        try:
            return isinstance(name, str) and bool(self._find(name))
        except (UnknownNameError, PluginError):
            return False

    def __iter__(self) -> Iterator[str]:
        with self._registry._lock:
            self._registry._load()
            standing = {key: self._standing(key) for key in self._claims}
        return iter(sorted(key for key, claims in standing.items() if [claim.name for claim in claims] == [key]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Plugins: {', '.join(self)}>"

    def package_of(self, name: str) -> str:
        """The distribution that registered a name."""
        return self._find(name).package

    def name_of(self, plugin: object) -> str:
        """The registered name of a name, an alias, a class or an instance; the class's own name if it has none."""
        if isinstance(plugin, str):
            return self._find(plugin).name
        cls = plugin if isinstance(plugin, type) else type(plugin)
        if cls not in self._names:
            self._registry._load(cls.__module__.rpartition(".")[2])
        return self._names.get(cls) or getattr(plugin, "__name__", cls.__name__)


class Registry:
    """A set of plugins, isolated from every other. `polecraft.registry` is the one that is used by default.

    Args:
        installed: Whether it holds the plugins of installed packages, polecraft's own among them.
    """

    def __init__(self, *, installed: bool = True) -> None:
        self._lock = threading.RLock()
        self._waiting: list[tuple[EntryPoint, str]] | None = None if installed else []
        self._skipped: list[tuple[str, str]] = []
        self._unvetted: list[tuple[str, str, str]] = []
        self._kinds = {kind: Plugins(self, noun) for kind, (noun, _) in KINDS.items()}

    @property
    def families(self) -> Plugins:
        """IIR families and FIR methods."""
        return self._kinds["families"]

    @property
    def transforms(self) -> Plugins:
        """Steps within one domain."""
        return self._kinds["transforms"]

    @property
    def discretizers(self) -> Plugins:
        """Steps from analog to digital."""
        return self._kinds["discretizers"]

    @property
    def analyzers(self) -> Plugins:
        """Measurements."""
        return self._kinds["analyzers"]

    @property
    def realizers(self) -> Plugins:
        """Structures, circuits and streams."""
        return self._kinds["realizers"]

    @property
    def exporters(self) -> Plugins:
        """Text formats."""
        return self._kinds["exporters"]

    @property
    def problems(self) -> tuple[str, ...]:
        """A sentence for each plugin that was skipped, and for each name that is claimed twice."""
        with self._lock:
            self._load()
            found = [f"plugin {plugin!r} was skipped: {why}" for plugin, why in self._skipped]
            for plugins in self._kinds.values():
                for key, claims in plugins._claims.items():
                    if len({claim.cls for claim in claims}) > 1:
                        packages = " and ".join(sorted(claim.package for claim in claims))
                        found.append(f"the {plugins._noun} {key!r} is claimed by {packages}")
        return tuple(sorted(found))

    def register(self, plugin: object, name: str | None = None) -> None:
        """Add a module or an object that has hooks, as an entry point would. A broken one is skipped with a warning."""
        label = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        with self._lock:
            self._load()
            self._admit(lambda: plugin, label, label + " (registered by hand)" if label == BUILT_IN else label)
            self._warn_of_takeovers()

    def _load(self, only: str | None = None) -> None:
        """Load all outside plugins, and the built-in ones whose entry point ends in `only`, or all of those too."""
        with self._lock:
            if self._waiting is None:
                self._waiting = _entry_points()
            for item in self._waiting[:]:
                entry, package = item
                if package == BUILT_IN and only is not None and entry.name.rpartition(".")[2] != only:
                    continue
                # A module that uses the registry while it is being imported has not defined its hooks yet.
                spec = getattr(sys.modules.get(entry.value.partition(":")[0]), "__spec__", None)
                if item in self._waiting and not getattr(spec, "_initializing", False):
                    self._waiting.remove(item)
                    self._admit(entry.load, entry.name, package)
            if only is None:
                self._warn_of_takeovers()

    def _admit(self, load: Any, label: str, package: str) -> None:
        try:
            found = offers(load())
        except (Exception, SystemExit) as error:
            why = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
            self._skipped.append((label if label == package else f"{label} of {package}", why))
            warn(f"plugin {label!r} of {package} was skipped: {why}", PluginWarning)
            return
        for kind, name, cls in found:
            self._kinds[kind]._add(name, cls, package)
            if package != BUILT_IN:
                self._unvetted += [(kind, normalise(key), package) for key in (name, *getattr(cls, "aliases", ()))]

    def _warn_of_takeovers(self) -> None:
        while self._unvetted:
            kind, key, package = self._unvetted.pop(0)
            plugins = self._kinds[kind]
            holder = plugins._standing(key)[0]
            mine = {claim.cls for claim in plugins._claims[key] if claim.package == package}
            if (holder.package == BUILT_IN or key in plugins._settled) and mine != {holder.cls}:
                warn(
                    f"the {plugins._noun} {key!r} of {package} is ignored: that name belongs to {holder.package}",
                    PluginWarning,
                )


def _entry_points() -> list[tuple[EntryPoint, str]]:
    from importlib.metadata import entry_points

    names: dict[int, str] = {}
    found = []
    for entry in entry_points(group="polecraft"):
        if id(entry.dist) not in names:
            names[id(entry.dist)] = entry.dist.name if entry.dist else entry.name
        found.append((entry, names[id(entry.dist)]))
    return sorted(found, key=lambda item: (item[1], item[0].name))


registry = Registry()
