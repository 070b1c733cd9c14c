import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in a fresh folder, and give its path."""

    def write(content, name="gel.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
