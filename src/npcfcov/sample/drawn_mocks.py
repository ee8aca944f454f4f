"""The mocks that a sample draws."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.spectrum import Spectrum
from npcfcov.mocks import LognormalBox, NbodykitBox, TargetLognormalBox
from npcfcov.sample.input_spectrum import growth_rate
from npcfcov.sample.sample_points import SamplePoints


def mock_generator(sample: SamplePoints, linear: Spectrum) -> Any:
    """What draws the sample's periodic boxes, or those that its surveys are cut from."""
    settings, source = sample.mocks, sample.spectrum
    assert settings and source
    box: Any = sample.footprint.box if sample.survey else sample.box
    if sample.survey and settings.generator == "nbodykit":
        box = max(box)  # it draws only in cubes
    kinds: dict[str, Any] = {
        "lognormal": LognormalBox,
        "target": TargetLognormalBox,
        "nbodykit": NbodykitBox,
    }
    return kinds[settings.generator](
        linear,
        box=box,
        mesh=settings.mesh or np.ceil(np.divide(box, settings.cell or 0)).astype(int),
        nbar=settings.nbar or sample.footprint.nbar,
        bias=source.bias or 1.0,
        growth_rate=growth_rate(source),
    )


def draw_galaxies(
    sample: SamplePoints, generator: Any, index: int, spaces: Sequence[str]
) -> Iterator[Catalogue]:
    """Mock number `index` in each of the `spaces`."""
    mock = generator.draw(sample.seed, index)
    for moved in (space == "redshift" for space in spaces):
        if sample.survey:
            yield sample.footprint.cut(mock, redshift_space=moved, seed=sample.seed, index=index)
        else:
            yield mock.catalogue(moved)
