import pytest

from enclosure.viewfactors import compute


@pytest.fixture(params=["with closed forms", "panels only"])
def either_kernel(request, monkeypatch):
    """Closed forms would answer many small cases by themselves, so run them without as well."""
    if request.param == "panels only":
        monkeypatch.setattr(compute, "_MOST_SIDES", 0)
