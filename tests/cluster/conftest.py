import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def in_namespaces():
    if not os.environ.get("IN_TEST_NAMESPACES"):
        pytest.skip("needs root and its own namespaces; run scripts/test-cluster")
