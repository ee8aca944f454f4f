"""A sample's galaxies and randoms: read from the user's files, or drawn."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from npcfcov.core.errors import InputError, SettingError, warn
from npcfcov.sample.input_power import growth_rate
from npcfcov.sample.sections import Settings, pick, without
from npcfcov.sample.windows import density_table

if TYPE_CHECKING:
    from npcfcov.core.catalogue import Catalogue
    from npcfcov.core.spectrum import Spectrum
    from npcfcov.mocks import Footprint
    from npcfcov.sample.description import Sample

RANDOM_DENSITY = 1.5  # of one drawn set, over the data's

# A survey's randoms must be cut and placed as its galaxies are, but have no masses or velocities.
_SHARED_WITH_RANDOMS = ("redshift_range", "omega_m", "select")
_FOR_GALAXIES_ALONE = (
    "min_mass", "min_particles", "hosts_only", "redshift_space", "snapshot_redshift", "box",
)  # fmt: skip


def footprint(sample: "Sample") -> "Footprint":
    """The `Footprint` of the sample's `survey`."""
    import numpy as np

    from npcfcov.mocks import Footprint

    survey = sample.survey
    assert survey
    if "file" not in survey:
        return Footprint(**survey)
    sky = pick(survey, "ra", "dec", "omega_m", "fkp_power")
    table = density_table(without(survey, *sky, "redshift_range"))
    low, high = survey.get("redshift_range", table[0][[0, -1]])
    if not table[0][0] <= low < high <= table[0][-1]:
        cause = (
            f"it must increase, within the {table[0][0]:g} to {table[0][-1]:g} of {survey['file']}"
        )
        raise SettingError("survey.redshift_range", cause)
    redshift = np.unique(np.clip(table[0], low, high))
    return Footprint(**sky, redshift=redshift, density=np.interp(redshift, *table))


def is_displaced(sample: "Sample") -> bool:
    """Whether the user's catalogues reach redshift space by being moved along z."""
    assert sample.catalogues
    given = sample.catalogues.displace
    return len(sample.spaces) > 1 if given is None else given


def read_galaxies(sample: "Sample", path: str, space: str) -> "Catalogue":
    """One of the user's catalogues, in real or redshift space."""
    from npcfcov.io.catalogues.catalogue_reader import read_catalogue

    assert sample.catalogues
    moved = is_displaced(sample) and space == "redshift"
    return read_catalogue(path, **{"redshift_space": moved, **sample.catalogues.reader})


def mock_generator(sample: "Sample", linear: "Spectrum") -> Any:
    """What draws the sample's periodic boxes, or those that its surveys are cut from."""
    import numpy as np

    from npcfcov.mocks import LognormalBox, NbodykitBox, TargetLognormalBox

    settings, source = sample.mocks, sample.spectrum
    assert settings and source
    box: Any = sample.footprint.box if sample.survey else sample.box
    if sample.survey and settings.generator == "nbodykit":
        box = max(box)  # it draws only in cubes
    kinds = {"lognormal": LognormalBox, "target": TargetLognormalBox, "nbodykit": NbodykitBox}
    return kinds[settings.generator](
        linear,
        box=box,
        mesh=settings.mesh or np.ceil(np.divide(box, settings.cell or 0)).astype(int),
        nbar=settings.nbar or sample.footprint.nbar,
        bias=source.bias or 1.0,
        growth_rate=growth_rate(source),
    )


def draw_galaxies(
    sample: "Sample", generator: Any, index: int, spaces: Sequence[str]
) -> "Iterator[Catalogue]":
    """Mock number `index` in each of the `spaces`."""
    mock = generator.draw(sample.seed, index)
    for moved in (space == "redshift" for space in spaces):
        if sample.survey:
            yield sample.footprint.cut(mock, redshift_space=moved, seed=sample.seed, index=index)
        else:
            yield mock.catalogue(moved)


def survey_spectrum(sample: "Sample", **options: Any) -> "Callable[[Catalogue], Spectrum]":
    """What measures the spectrum of each of a survey's catalogues, on one k grid."""
    from npcfcov.measure.survey_power import SurveySpectrum

    return SurveySpectrum(sample.random_catalogues, edges=sample.edges, **options)


def random_catalogues(sample: "Sample") -> "list[Catalogue]":
    """The sample's randoms: a catalogue for each file, or for each drawn set."""
    if (randoms := sample.randoms) is None:
        return []
    if randoms.files:
        return [_read_randoms(sample, path) for path in randoms.files]
    ratio = randoms.density or RANDOM_DENSITY
    return [_drawn_randoms(sample, ratio, index) for index in range(randoms.sets or 1)]


def random_set_count(sample: "Sample") -> int | None:
    """How many sets the randoms make, for every mock alike. The first mock's size decides."""
    from npcfcov.measure import default_random_sets

    if sample.randoms is None or sample.measure.method == "pooled":
        return None
    if sample.randoms.sets is not None:
        return sample.randoms.sets
    catalogues = sample.random_catalogues
    if len(catalogues) > 1 or not sample.randoms.files:
        return len(catalogues)
    return default_random_sets(len(catalogues[0]), typical_size(sample))


def typical_size(sample: "Sample") -> int:
    """The number of galaxies in the first catalogue, or about that of a generated mock."""
    if sample.catalogues:
        return len(sample.first_catalogue)
    return len(_drawn_randoms(sample, 1.0, 0))


def _drawn_randoms(sample: "Sample", ratio: float, index: int) -> "Catalogue":
    from npcfcov.mocks import box_randoms

    if sample.survey:
        return sample.footprint.randoms(density_ratio=ratio, seed=sample.seed, index=index)
    assert sample.box and sample.mocks and sample.mocks.nbar
    return box_randoms(
        box=sample.box, nbar=ratio * sample.mocks.nbar, seed=sample.seed, index=index
    )


def _inheritances(sample: "Sample") -> list[Settings]:
    """What a survey's randoms may take from the reader of its galaxies, from the most to none.

    Randoms are often kept in a plainer form than the galaxies, to which less of it applies.
    """
    assert sample.randoms
    if sample.box or not sample.catalogues:
        return [{}]
    galaxies, own = sample.catalogues.reader, sample.randoms.reader
    weights = ["fkp_power"] if own and own.get("format") == galaxies.get("format") else []
    cuts = without(pick(galaxies, *_SHARED_WITH_RANDOMS, *weights), *own or ())
    whole = without(galaxies, *_FOR_GALAXIES_ALONE)
    choices = [whole, without(whole, "select")] if own is None else []
    choices += [cuts, without(cuts, "select"), {}]
    return [one for i, one in enumerate(choices) if one not in choices[:i]]


def _read_randoms(sample: "Sample", path: str) -> "Catalogue":
    from npcfcov.io.catalogues.catalogue_reader import read_catalogue

    assert sample.randoms
    choices, errors = _inheritances(sample), []
    for inherited in choices:
        try:
            randoms = read_catalogue(path, **sample.randoms.reader or {}, **inherited)
        except InputError as error:
            errors.append(error)
            continue
        if errors:
            left_out = ", ".join(without(choices[0], *inherited))
            warn(
                f"the randoms were read without the galaxies' {left_out}"
                f" ({errors[0]}): check that they are cut and weighted alike, and give them a "
                "reader of their own"
            )
        return randoms
    raise errors[0]
