"""Reference data that lives beside the checkout and is not ours to ship."""

from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is third-party data, read from ../shared, which is absent")
    return path
