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
