"""Local jobs fork from one process that has already imported the libraries.

Importing takes longer than many jobs do. A job is still a process of its own, and its rule's
command (`launch.py`) stands in for it: killing the command ends the job, and the job's exit code
becomes the command's.
"""

import atexit
import contextlib
import gc
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from importlib import import_module
from typing import NoReturn

SOCKET_VARIABLE = "POLARDICT_WARM_SOCKET"
_LIBRARIES = (
    "polardict.pipeline.store",
    "polardict.pipeline.task",
    "polardict.simulation.monte_carlo",
    "scipy.special",
    "pandas",
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)


def start(environment: dict[str, str]) -> None:
    """Serve this process's children until it ends. Elsewhere than on Linux forking is unsafe."""
    if sys.platform != "linux" or os.environ.get("POLARDICT_WARM_START") == "0":
        return
    # Only its owner can enter this folder, and so reach the socket.
    folder = tempfile.mkdtemp(prefix="polardict-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(os.path.join(folder, "socket"))
        listener.listen(1024)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | environment,
        )
        # Holding the server keeps its standard input open: the end of that is its signal to go.
        atexit.register(server.kill)
        os.environ[SOCKET_VARIABLE] = listener.getsockname()


def _preload() -> None:
    # A job that needs what fails here meets the same error itself, in its own log.
    with contextlib.suppress(Exception):
        for name in _LIBRARIES:
            import_module(name)
        point = [[10.0, 0.0, -15.0]]
        package = import_module("polardict")
        package.nmse_opt(package.Scenario(package.LinearArray(antennas=4)), point, point)
    gc.freeze()


def _run_script(arguments: list[str], log: int) -> NoReturn:
    os.dup2(log, 1)
    os.dup2(log, 2)
    sys.argv, code = arguments, 0
    try:
        runpy.run_path(arguments[0], run_name="__main__")
    except SystemExit as ending:
        code = int(bool(ending.code))
        if isinstance(ending.code, str):
            print(ending.code, file=sys.stderr)
    except BaseException:
        code = 1
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)


def _supervise(connection: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    message, (log,), _, _ = socket.recv_fds(connection, 1 << 16, 1)
    worker = os.fork()
    if worker == 0:
        connection.close()
        _run_script([os.fsdecode(word) for word in message.split(b"\0")], log)

    ended = threading.Event()

    def end_with_the_command() -> None:
        connection.recv(1)
        if not ended.is_set():
            os.kill(worker, signal.SIGKILL)

    threading.Thread(target=end_with_the_command, daemon=True).start()
    code = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    ended.set()
    connection.send(bytes([code if code >= 0 else 128 - code]))


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _preload()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while 0 not in select.select([0, listener.fileno()], [], [])[0]:
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                try:
                    listener.close()
                    _supervise(connection)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
