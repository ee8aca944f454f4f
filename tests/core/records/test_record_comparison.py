"""Each field of a record is compared, or is listed as harmless with the reason."""

import json
import warnings
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npcfcov import InputError, InputWarning, Layout
from npcfcov.core.records import Record, compare_records
from npcfcov.core.records.geometry_signature import Geometry
from npcfcov.core.records.point_sketches import Sketch
from npcfcov.core.records.record_comparison import CHECKS, HARMLESS

LAYOUT = Layout.create(np.linspace(20, 80, 7), lmax=2)
NAMES = "data.h5", "cov.h5"


def footprint(wave, volume):
    return Geometry(periodic=False, volume=volume, waves=f"{wave:04x}" * 96, wave_error=0.003)


def sketch(first):
    return Sketch.of_hashes(np.arange(first, first + 128))


records = st.builds(
    lambda galaxies, worth, **more: Record(
        galaxies=galaxies, effective_galaxies=galaxies * worth, **more
    ),
    galaxies=st.integers(200_000, 2_000_000),
    worth=st.floats(0.8, 1),
    geometry=st.builds(footprint, st.integers(0, 9000), st.floats(2e9, 1e10)),
    catalogue=st.just(sketch(0)),
    space=st.sampled_from(["real", "redshift"]),
    method=st.sampled_from(["sets", "pooled"]),
    disconnected=st.sampled_from(["means", "counts"]),
    edge_lmax=st.integers(3, 6),
    random_sets=st.integers(1, 2),
    random_density=st.floats(0.5, 0.8),
    random_points=st.just(1e6),
    random_weights=st.floats(0.5, 1),
    random_spacing=st.just("poisson"),
    shared_randoms=st.just(False),
    randoms=st.just(sketch(1000)),
    mocks=st.just(("a", "b")),
)
# Another value for each field, given its own.
OTHER = {
    "geometry": lambda own: footprint(20_000, own.volume),
    "galaxies": lambda own: 1.3 * own,
    "effective_galaxies": lambda own: 0.8 * own,
    "catalogue": lambda _: sketch(500),
    "space": {"real": "redshift", "redshift": "real"}.get,
    "method": {"sets": "pooled", "pooled": "sets"}.get,
    "disconnected": {"means": "counts", "counts": "means"}.get,
    "edge_lmax": lambda _: 2,
    "random_sets": lambda own: 4 * own,
    "random_density": lambda own: 2 * own,
    "random_points": lambda own: 2 * own,
    "random_weights": lambda own: own / 2,
    "random_spacing": lambda _: "regular",
    "shared_randoms": lambda _: True,
    "randoms": lambda _: sketch(2000),
    "mocks": lambda _: ("c",),
}


def messages(one, other):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        findings = compare_records(one, other, LAYOUT, NAMES)
    return [str(each.message) for each in caught], findings


@pytest.mark.parametrize("field", [one.name for one in fields(Record)])
@given(record=records)
def test_each_field_is_compared_or_harmless(field, record):
    assert messages(record, record) == ([], ([], []))
    changed = replace(record, **{field: OTHER[field](getattr(record, field))})
    for pair in ((record, changed), (changed, record)):
        found, _ = messages(*pair)
        assert bool(found) != bool(HARMLESS.get(field))
        for text in found:
            assert all(part in text for part in (*NAMES, "--")) and ("χ²" in text or "rows" in text)


@given(record=records)
def test_a_record_survives_json(record):
    assert Record.from_plain(json.loads(json.dumps(record.plain()))) == record


@given(record=records)
def test_without_a_record_nothing_is_said_and_every_check_is_listed(record):
    assert messages(record, Record()) == ([], ([], list(CHECKS)))


def test_the_size_is_that_of_pure_shot_noise():
    box = Record(geometry=Geometry.of_box([500] * 3), effective_galaxies=1e5)
    (text,), _ = messages(box, replace(box, effective_galaxies=1.5e5))
    assert f"by about {1.5**4:.3g} " in text
    (text,), _ = messages(box, Record(geometry=Geometry(volume=2 * 500**3), effective_galaxies=2e5))
    assert "by about 2 " in text
    with pytest.raises(InputError, match="differ in their box"):
        compare_records(
            box, Record(geometry=Geometry.of_box([400] * 3)), LAYOUT, NAMES, refuse=True
        )


def test_the_number_of_galaxies_may_vary_as_clustering_makes_it():
    """The first two counts are those of two among 200 lognormal mocks of a small survey."""
    first = Record(galaxies=15_384, effective_galaxies=13_193, geometry=footprint(0, 9.2e7))
    assert not messages(replace(first, galaxies=13_688, effective_galaxies=11_744), first)[0]
    assert messages(replace(first, galaxies=12_300, effective_galaxies=10_550), first)[0]
