"""One run per folder. The kernel drops the lock with its process, even after `kill -9`."""

import errno
import os
import socket
from pathlib import Path
from typing import TextIO

from polardict.base.errors import InputError
from polardict.pipeline.layout import LOCK

try:
    import fcntl
except ImportError:
    HAS_LOCKS = False
else:
    HAS_LOCKS = True

_held: dict[Path, TextIO] = {}


def acquire(results: Path) -> list[str]:
    """Hold the folder until this process ends. Returns a warning where locks do not work."""
    path = (results / LOCK).resolve()
    # Without locks no run can start, so there is none to keep out.
    if path in _held or not HAS_LOCKS:
        return []
    path.parent.mkdir(parents=True, exist_ok=True)
    stream = path.open("a+", encoding="utf-8")
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        with stream:
            stream.seek(0)
            holder = stream.read().strip() or "just starting"
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(
                f"another run is using {path.parent} ({holder}); wait for it, or use another folder"
            ) from None
        return [f"{path}: this file system has no locks; do not start a second run here"]
    _held[path] = stream
    stream.truncate(0)
    os.write(stream.fileno(), f"process {os.getpid()} on {socket.gethostname()}".encode())
    return []
