import json

import pytest


@pytest.fixture
def write(tmp_path):
    """Make a file of bytes, text or JSON, and return its path."""

    def write(name, content):
        if not isinstance(content, (str, bytes)):
            content = json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
