"""`FILE#NAME`, which picks one folder, layer or sheet of a file."""

from __future__ import annotations

import os
from pathlib import Path


def split_name(name: str | Path) -> tuple[Path, str | None]:
    """The file, and the part of it if one is named. A file that has a `#` in its own name comes first."""
    text = str(name)
    for end in (len(text), *(index for index in reversed(range(len(text))) if text[index] == "#")):
        # Path.is_file raises on a name that is too long.
        if os.path.isfile(text[:end]):  # noqa: PTH113
            return Path(text[:end]), text[end + 1 :] or None
    return Path(text), None
