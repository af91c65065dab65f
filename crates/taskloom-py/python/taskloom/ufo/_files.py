"""Files that are never seen half written."""

import os
from pathlib import Path

from .._native import Error


def write_whole(filename: str | os.PathLike[str], data: bytes) -> None:
    """Write under another name first, unless the file is a device, a pipe or a link."""
    path = Path(filename)
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            path.write_bytes(data)
            return
        pending = path.with_name(f".{os.urandom(8).hex()}.tmp")
        try:
            pending.write_bytes(data)
            pending.replace(path)
        finally:
            pending.unlink(missing_ok=True)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from error
