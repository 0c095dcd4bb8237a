import os

# The tests already use every core, so threads within NumPy would only get in each other's way. It reads this on import.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("Agg")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder, and no figures left open."""
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")
