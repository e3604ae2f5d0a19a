import pytest

from simmerx.meshes.readers import dispatch


@pytest.fixture
def readers_in_this_process(monkeypatch):
    """Starting a process for each file would take longer than reading it."""
    monkeypatch.setattr(dispatch, "in_subprocess", lambda reader, *arguments: reader(*arguments))
