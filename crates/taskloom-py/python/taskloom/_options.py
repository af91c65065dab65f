"""How and where a graph runs."""

import dataclasses
import os
from collections.abc import Iterable
from typing import Any

_MAX_WORKERS = 4096
_MODES = ("stream", "replicate")


def _list_of(name: str, items: Any, kinds: tuple[type, ...], what: str) -> tuple[Any, ...]:
    if isinstance(items, Iterable) and not isinstance(items, str):
        items = tuple(items)
        if all(isinstance(item, kinds) for item in items):
            return tuple(items)
    raise TypeError(f"`{name}` must be a list of {what}, not {items!r:.80}")


@dataclasses.dataclass
class Options:
    """Checked options, as `Pipeline.using` describes them. The native module reads the fields."""

    workers: int | None = None
    remotes: tuple[str, ...] = ()
    mode: str = "stream"
    key: str | os.PathLike[str] | None = None
    server_keys: tuple[str | os.PathLike[str], ...] = ()
    is_fixed: bool = False
    tracing: bool = False
    timestamps: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            if isinstance(self.workers, bool) or not hasattr(self.workers, "__index__"):
                raise TypeError(f"`workers` must be an integer, not {self.workers!r}")
            if not 1 <= self.workers <= _MAX_WORKERS:
                raise ValueError(f"`workers` must be from 1 to {_MAX_WORKERS}, not {self.workers}")
        if self.mode not in _MODES:
            raise ValueError(f"`mode` must be {' or '.join(_MODES)}, not {self.mode!r}")
        if not isinstance(self.key, str | os.PathLike | None):
            raise TypeError(f"`key` must be the path of a file, not {type(self.key).__name__}")
        self.remotes = _list_of("remotes", self.remotes, (str,), "addresses")
        self.server_keys = _list_of("server_keys", self.server_keys, (str, os.PathLike), "paths")
