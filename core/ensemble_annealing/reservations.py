"""One process at a time works on a file.

It says so with a mark: an empty file beside that one, whose name tells the process and its machine.
That needs no locks, which the file systems of many clusters lack. A mark counts only while its
process lives. That cannot be seen from another machine, so the process touches it every second.
"""

import os
import re
import secrets
import socket
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

HEARTBEAT = 1.0  # seconds between two touches
SILENCE = 10.0  # seconds without one, after which a process on another machine counts as dead

_silent: set[tuple[str, ...]] = set()  # processes, so that only one mark of each is watched


class Reservation:
    """Keeps other processes from reserving a file, until `release` or the end of a `with` block.

    A `ValueError` says who has it already. `checkpoint=` and the command line reserve their files.

    path: of the file, which need not exist. Where nothing can be written, nothing is reserved.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        file, ended = Path(os.path.realpath(path)), threading.Event()
        owner = f"{os.getpid()}-{_birth(os.getpid())}-{secrets.token_hex(4)}-{_machine()}"
        mark = file.with_name(f".{file.name}.lock-{owner}")
        self._give_up = weakref.finalize(self, _give_up, mark, ended, os.getpid())
        with suppress(OSError):  # whoever writes the file itself will say what is wrong
            while True:
                self.check(path)
                mark.touch()
                if not _holder(file):
                    break
                # Two came at once. Both step back, and the quicker one wins.
                mark.unlink()
                time.sleep(secrets.randbelow(100) / 1000)
            threading.Thread(target=_keep_fresh, args=(mark, ended), daemon=True).start()

    @staticmethod
    def check(path: str | os.PathLike[str]) -> None:
        """Raise the `ValueError` if another process has reserved this path, but reserve nothing."""
        if holder := _holder(Path(os.path.realpath(path))):
            raise ValueError(f"{os.fspath(path)} is in use by {holder}")

    def release(self) -> None:
        """Let others have the file. This also happens when the reservation is garbage."""
        self._give_up()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()


def _holder(file: Path) -> str | None:
    """Another living process that has marked this file. The marks of dead ones are removed."""
    pattern = re.compile(rf"\.{re.escape(file.name)}\.lock-(\d+)-(\d+)-\w+-(\d+-(.*))")
    try:
        marks = [found for name in os.listdir(file.parent) if (found := pattern.fullmatch(name))]
    except OSError:
        return None
    for found in marks:
        mark, pid, here = file.with_name(found[0]), int(found[1]), found[3] == _machine()
        if here and pid == os.getpid():
            continue
        if here and _birth(pid) in (None, int(found[2])):
            alive = _birth(pid) is not None
        else:  # on another machine, or its number has been given to a later process
            alive = found.groups() not in _silent and _is_touched(mark)
        if alive:
            return f"process {pid} on {found[4]}"
        if not here and mark.exists():
            _silent.add(found.groups())
        with suppress(OSError):
            mark.unlink()
    return None


def _birth(pid: int) -> int | None:
    """The second in which this process began; 0 if that is kept from us, and None if it is dead."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else int(process.create_time())
    except psutil.AccessDenied:
        return 0
    except psutil.Error:
        return None


def _machine() -> str:
    """Containers may share a name, and yet number their processes apart."""
    numbering = 0
    with suppress(OSError):
        numbering = os.stat("/proc/self/ns/pid").st_ino
    return f"{numbering}-{re.sub(r'[^a-zA-Z0-9.-]', '_', socket.gethostname())[:64]}"


def _is_touched(mark: Path) -> bool:
    """By watching it, since the clocks of two machines need not agree."""
    deadline, times = time.monotonic() + SILENCE, set[int]()
    with suppress(FileNotFoundError):
        while len(times) < 2 and time.monotonic() < deadline:
            with mark.open("rb") as opened:  # which makes NFS ask its server
                times.add(os.fstat(opened.fileno()).st_mtime_ns)
            time.sleep(HEARTBEAT / 10)
    return len(times) > 1


def _keep_fresh(mark: Path, ended: threading.Event) -> None:
    while not ended.wait(HEARTBEAT):
        with suppress(OSError):
            os.utime(mark)


def _give_up(mark: Path, ended: threading.Event, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked copy of it
        ended.set()
        with suppress(OSError):
            mark.unlink()
