"""Read a sample's randoms as its galaxies are read, as far as that applies to them."""

from npcfcov.config.sample_sections import ReaderOptions
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import pick, without
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, warn
from npcfcov.io.catalogues import read_catalogue

# A survey's randoms must be cut and placed as its galaxies are, but have no masses or velocities.
_SHARED_WITH_RANDOMS = ("redshift_range", "ra_range", "omega_m", "select")
_FOR_GALAXIES_ALONE = (
    "min_mass", "min_particles", "hosts_only", "redshift_space", "snapshot_redshift", "box",
)  # fmt: skip


def _inheritances(sample: SampleSettings) -> list[ReaderOptions]:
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


def read_randoms(sample: SampleSettings, path: str) -> Catalogue:
    """One file of the sample's randoms."""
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
