import pytest

from flaremeter.workflows import issuing


@pytest.fixture
def quick_packs(monkeypatch):
    """For tests of a claim's tonnes: its pack stays empty, which saves most of its time."""
    monkeypatch.setattr(issuing, "write_pack", lambda *given, **named: [])
