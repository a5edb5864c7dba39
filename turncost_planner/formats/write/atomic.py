"""Writing that leaves either the old file or the whole new one."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from turncost_planner.model.errors import InputError, PlannerError


def check_writable(path: str | Path) -> None:
    """Refuse a destination that cannot work, before time is spent on its contents."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_atomically(path: str | Path, data: bytes | str) -> None:
    """Replace a file in one step.

    Text is written as UTF-8. A link is followed, and an existing file keeps its permissions.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".turncost-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data.encode(errors="replace") if isinstance(data, str) else data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise PlannerError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
