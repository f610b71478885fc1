import signal

import numpy as np
import pytest
from hypothesis import settings

import _data
from ensemble_annealing import checks

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference_data():
    if not _data.ROOT.is_dir():
        pytest.skip("the reference data is not in $REFERENCE_DATA")
    return _data.ROOT


@pytest.fixture
def own_lists():
    """Undoes what a test adds to the engine's lists of terms, moves and checks."""
    from ensemble_annealing.models.spins import moves, terms

    on_site, lists = dict(terms.ON_SITE), [(e, [*e]) for e in (moves.MOVES, checks.ON_ENSEMBLES)]
    yield
    terms.ON_SITE.clear()
    terms.ON_SITE.update(on_site)
    for changed, before in lists:
        changed[:] = before


@pytest.fixture
def rng():
    return np.random.default_rng(1)
