"""Runs a rule's script: through `warm_start` if it is serving, and otherwise in a new Python.

It runs without site-packages and imports almost nothing, because every job pays for its start.
"""

import os
import socket
import sys


def _run_warm(address: str) -> int | None:
    """The job's exit code, or None if the server is gone."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [b"\0".join(map(os.fsencode, sys.argv[1:]))], [1])
            answer = connection.recv(1)
        except OSError:
            return None
        except KeyboardInterrupt:
            return 130
    return answer[0] if answer else None


if __name__ == "__main__":
    address = os.environ.get("POLARDICT_WARM_SOCKET")
    code = _run_warm(address) if address else None
    if code is None:
        os.execv(sys.executable, [sys.executable, "-P", *sys.argv[1:]])
    os._exit(code)
