import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference tables that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data sets in ../shared, which are not part of the repository")
    return SHARED


def pytest_collection_modifyitems(items):
    """The studies are the longest tests. Run last, they would leave the other workers idle."""
    items.sort(key=lambda item: item.path.parent.name != "studies")
