import tracemalloc

import numpy as np
import pytest
from oracles import smooth_spectrum

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, all_multiplets, leg_ells
from npcfcov.model import GaussianModel
from npcfcov.model.gaussian.memory_estimate import _couplings, peak_bytes
from npcfcov.model.gaussian.separations import separations
from npcfcov.runtime import memory

MODEL = GaussianModel(smooth_spectrum(), threads=1)


def traced_peak(layout):
    tracemalloc.start()
    try:
        MODEL.covariance(layout, volume=1e9, nbar=3e-4)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_2pcf_in_sixty_logarithmic_bins_takes_little_memory():
    layout = Layout.create(np.geomspace(1, 200, 61), order=2)
    assert traced_peak(layout) < 1e8
    assert separations(MODEL.field(layout, noisy=True), 2, 0).counts.sum() < 1000


def test_the_estimate_is_above_the_peak_and_near_it():
    layout = Layout.create(np.linspace(20, 160, 11), order=3, lmax=1)
    field = MODEL.field(layout, noisy=True)
    parts = peak_bytes(field, separations(field, 3, 1), layout, layout, matrices=1, threads=1)
    assert 1 < sum(parts.values()) / traced_peak(layout) < 3


@pytest.mark.parametrize("ells", [(1, 2, 2, 3), (2, 2, 2, 2, 2), (0, 1, 1, 2, 3)])
def test_couplings_are_counted_without_listing_them(ells):
    listed = [m for m in all_multiplets(len(ells) + 1, 3) if leg_ells(m) == ells]
    assert _couplings(ells) == pytest.approx(len(listed))


@pytest.mark.parametrize(
    ("bins", "rows", "options", "advice"),
    [
        (10, {"order": 3, "lmax": 100}, {}, "reduce lmax"),
        (5, {"order": 6, "multiplets": [(12,) * 7]}, {}, "reduce lmax"),
        (45, {}, {}, "reduce the number of bins"),
        (10, {}, {"shot_noise": "damped", "damping": 1e4}, "reduce the damping"),
        (10, {"order": 2}, {"shot_noise": "damped", "damping": 1e9}, "reduce the damping"),
    ],
)
def test_work_that_outgrows_its_small_result_is_refused(bins, rows, options, advice, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 6e9)
    layout = Layout.create(np.linspace(20, 160, bins + 1), **rows)
    with pytest.raises(InputError, match=rf"takes \S+ GB.*{advice}"):
        GaussianModel(smooth_spectrum(), **options).covariance(layout, volume=1e9, nbar=3e-4)
