"""Zip archives, opened within limits."""

from __future__ import annotations

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable

from turncost_planner.formats.parsing.text import MAX_FILE_BYTES
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most

MAX_MEMBERS = 10_000


def unzip(data: bytes, kind: str, is_wanted: Callable[[str], bool]) -> tuple[dict[str, bytes], list[str]]:
    """Unpack the wanted files. Returns them by name, and the names of the others, leaving out what macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            require_at_most(len(archive.infolist()), MAX_MEMBERS, "files in the archive")
            members = [
                member for member in archive.infolist() if not member.is_dir() and "__MACOSX/" not in member.filename
            ]
            wanted = [member for member in members if is_wanted(member.filename.lower())]
            require_at_most(sum(member.file_size for member in wanted), MAX_FILE_BYTES, "bytes when unpacked")
            files: dict[str, bytes] = {}
            for member in wanted:
                if member.filename in files:
                    raise InputError(f"holds two files called {member.filename!r:.60}")
                with archive.open(member) as stream:
                    # One byte more, to reach the checksum of a member that is larger than it says.
                    files[member.filename] = stream.read(member.file_size + 1)
            return files, [member.filename for member in members if member.filename not in files]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"is not a readable {kind}: {error!s:.80}") from None
