import pytest

import lookalike as la


@pytest.fixture
def read_noting(tmp_path, caplog):
    """A function from a file's content to what is read of it, and its notes as one text."""

    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        return la.read_data(tmp_path / "file", **options), " ".join(caplog.messages)

    return read
