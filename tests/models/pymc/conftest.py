import pytest


@pytest.fixture(scope="module")
def uncompiled():
    """Run models in Python: compiling each would take far longer than its few draws do."""
    config = pytest.importorskip("pytensor").config
    with config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield
