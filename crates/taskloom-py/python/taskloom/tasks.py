"""A function for each type of task, named with underscores for dashes.

Each returns a `Pipeline` of that one task. Keyword arguments are its properties. Positional ones
feed the inputs after the first, which `|` feeds:

    projections | tasks.flat_field_correct(dark, flat, absorption_correct=True)

`dir(tasks)` lists them, with those of plugins on `TASKLOOM_PLUGIN_PATH`, and
`help(tasks.crop)` describes one.
"""

import os as _os
import textwrap as _textwrap
import typing as _typing

from . import _native, _nodes, _pipeline, _properties, _registry

# By the plugins' path, so that each refused library is warned of once.
_registries: dict[str | None, _native.Registry] = {}


class _Factory(_typing.Protocol):
    def __call__(
        self, *others: _pipeline.Input, **properties: _typing.Any
    ) -> _pipeline.Pipeline: ...


def _describe(task: _native.Task) -> str:
    def fill(text: str, indent: int) -> str:
        return _textwrap.fill(text, 80, subsequent_indent=" " * indent)

    entries = [
        fill(f"    {name.replace('-', '_')}: {text} ({kind}; default {default!r})", 8)
        for name, text, kind, default in task.properties()
    ]
    return "\n".join([fill(task.help, 0), *(["\nArgs:", *entries] if entries else [])])


def _factory(registry: _native.Registry, name: str) -> _Factory:
    def make(*others: _pipeline.Input, **properties: _typing.Any) -> _pipeline.Pipeline:
        task = registry.task(name)
        fewest, most = (max(count - 1, 0) for count in task.inputs)
        if not fewest <= len(others) <= most:
            wanted = str(most) if fewest == most else f"{fewest} to {most}"
            raise TypeError(
                f"`{name}` takes {wanted} positional arguments, not {len(others)}; they feed the "
                "inputs after the first, and properties go by keyword"
            )
        for key, value in properties.items():
            properties[key] = _properties.assign(task, key, value) or task.get(key)
        return _pipeline.single(_nodes.Plugin(registry, name, task.role, properties), others)

    make.__name__ = make.__qualname__ = name.replace("-", "_")
    make.__doc__ = _describe(registry.task(name))
    return make


def __getattr__(name: str) -> _Factory:
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    path, dashed = _os.environ.get("TASKLOOM_PLUGIN_PATH"), name.replace("_", "-")
    registry = _registries.get(path)
    # A missing task may be of a plugin that was built since.
    if registry is None or not {name, dashed} & set(registry.names()):
        registry = _registries[path] = _registry.load()
    try:
        return _factory(registry, name if name in registry.names() else dashed)
    except _native.Error as error:
        raise AttributeError(str(error).replace("-", "_")) from None


def __dir__() -> list[str]:
    return [name.replace("-", "_") for name in _registry.load().names()]
