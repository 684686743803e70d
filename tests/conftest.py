import pytest

from enclosure.viewfactors import dispatch, options, reuse


def pytest_runtest_setup(item):
    """Estimate errors only where a test asks for it: by an accuracy, or by the mark ``estimates`` for the real default.

    The estimate takes time, and warns of the coarse models that most tests use. Unlike a fixture, this hook also runs
    before the fixtures that outlive a test.
    """
    options.DEFAULT_ACCURACY = None if item.get_closest_marker("estimates") else False


@pytest.fixture(autouse=True, scope="session")
def no_user_cache(tmp_path_factory):
    """For the fixtures that outlive a test, and so run before ``own_cache``."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ENCLOSURE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    """No test sees the user's cache, or what another test computed."""
    monkeypatch.setenv("ENCLOSURE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.delenv("ENCLOSURE_CACHE", raising=False)
    monkeypatch.delenv("ENCLOSURE_CACHE_MB", raising=False)
    monkeypatch.setattr(reuse, "cache", reuse.Cache())


@pytest.fixture(params=["with closed forms", "panels only"])
def either_kernel(request, monkeypatch):
    """Closed forms would answer many small cases by themselves, so run them without as well."""
    if request.param == "panels only":
        monkeypatch.setattr(dispatch, "_MOST_SIDES", 0)
