"""The `Record` of what a measurement is of, or of what a covariance or a window is for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from npcfcov.core.records.geometry_signature import Geometry
from npcfcov.core.records.point_sketches import Sketch


@dataclass(frozen=True, kw_only=True)
class Record:
    """What sets the noise of an N-point function. A field that is None is not known.

    Attributes
    ----------
    geometry : Geometry
    galaxies : float
        Their number, without those of weight zero.
    effective_galaxies : float
        (Σ w)² / Σ w²: how many of equal weight would have their shot noise. Infinite for none.
    catalogue : Sketch
        Which galaxies they are.
    space : {"real", "redshift"}
    method, disconnected, edge_lmax
        The `Estimator`'s options of those names.
    random_sets : float
        How many independent sets of randoms there are; 0 for none.
    random_density : float
        The galaxies' shot noise over that of one set. With like weights, its randoms a galaxy.
    random_points : float
        The number of randoms in a set.
    random_weights : float
        What one random is worth: 1 if all weigh the same and the sets are equal, and less if not.
    random_spacing : {"poisson", "regular", "clumped"}
    shared_randoms : bool
        Whether a covariance is about the mean of mocks that all had the same randoms, and so lacks
        the noise of the randoms alone.
    randoms : Sketch
        Which randoms they are.
    mocks : tuple of str
        The `Sketch.identity` of each mock behind a sample covariance.
    """

    geometry: Geometry | None = None
    galaxies: float | None = None
    effective_galaxies: float | None = None
    catalogue: Sketch | None = None
    space: str | None = None
    method: str | None = None
    disconnected: str | None = None
    edge_lmax: int | None = None
    random_sets: float | None = None
    random_density: float | None = None
    random_points: float | None = None
    random_weights: float | None = None
    random_spacing: str | None = None
    shared_randoms: bool | None = None
    randoms: Sketch | None = None
    mocks: tuple[str, ...] | None = None

    def __or__(self, other: "Record") -> "Record":
        """This record, with all that `other` knows laid over it."""
        return replace(self, **{k: v for k, v in vars(other).items() if v is not None})

    def only(self, *names: str) -> "Record":
        """The record of these fields alone."""
        return Record(**{name: getattr(self, name) for name in names})

    def plain(self) -> dict[str, Any]:
        """What is known, as the JSON values that a result keeps under "record" in its settings."""
        known = {k: v for k, v in asdict(self).items() if v is not None and v != math.inf}
        sketches = {k: known[k]["text"] for k in known.keys() & {"catalogue", "randoms"}}
        return known | sketches

    @classmethod
    def from_plain(cls, values: Mapping[str, Any]) -> "Record":
        """The reverse of `plain`. Fields that a later version adds are passed over."""
        known = {one.name: values[one.name] for one in fields(cls) if one.name in values}
        known |= {k: Sketch(known[k]) for k in known.keys() & {"catalogue", "randoms"}}
        if geometry := known.get("geometry"):
            sides = geometry.get("sides")
            known["geometry"] = Geometry(**geometry | {"sides": sides and tuple(sides)})
        if "mocks" in known:
            known["mocks"] = tuple(known["mocks"])
        return cls(**known)


def record_of(settings: Mapping[str, Any]) -> Record:
    """The record of a measurement, a window or a covariance with these `settings`.

    It is the one that they hold, laid over what follows from the other settings. So a model has
    one by its own parameters, and a file from before there were records has a part of one.
    """
    if "shot_noise" in settings:
        implied = _of_model(settings)
    elif "counted_points" in settings:
        implied = _of_window(settings)
    else:
        implied = _of_measurement(settings)
    return implied | Record.from_plain(settings.get("record", {}))


def record_of_data(data: object) -> Record:
    """The record of a measurement, or an empty one for plain values.

    A measurement from elsewhere has the disconnected part of *encore*, unless it says otherwise.
    """
    if (settings := getattr(data, "settings", None)) is None:
        return Record()
    return Record(disconnected=None if settings.get("box") else "means") | record_of(settings)


def add_record(settings: dict[str, Any], record: Record) -> None:
    """Put in `settings` what `record` knows beyond them, so that no fact stands there twice."""
    implied = record_of({key: value for key, value in settings.items() if key != "record"}).plain()
    settings["record"] = {k: v for k, v in record.plain().items() if v != implied.get(k)}


def _geometry(settings: Mapping[str, Any]) -> Geometry:
    sides = settings.get("box")
    return (
        Geometry.of_box(np.broadcast_to(sides, 3).tolist()) if sides else Geometry(periodic=False)
    )


def _of_window(settings: Mapping[str, Any]) -> Record:
    return Record(geometry=_geometry(settings), galaxies=settings["galaxies"])


def _of_measurement(settings: Mapping[str, Any]) -> Record:
    names = "space", "method", "disconnected", "edge_lmax", "random_sets"
    stated = Record(**{name: settings.get(name) for name in names})
    if (galaxies := settings.get("points")) is None:  # not measured by npcfcov
        return stated
    stated |= Record(geometry=_geometry(settings), galaxies=galaxies, random_sets=0)
    if "nbar" in settings and "volume" in settings:
        stated |= Record(effective_galaxies=settings["nbar"] * settings["volume"])
    if not settings.get("box"):
        stated |= Record(disconnected=settings.get("disconnected") or "means")
    if "random_points" not in settings:
        return stated
    return stated | Record(
        random_sets=settings["random_sets"],
        random_points=settings["random_points"],
        random_density=settings["random_points"] / galaxies,
        shared_randoms="mocks" in settings and "randoms" in settings,  # what they all agree on
    )


def _of_model(settings: Mapping[str, Any]) -> Record:
    nbar, volume, sets = (settings.get(name) for name in ("nbar", "volume", "random_sets"))
    if isinstance(window := settings.get("window"), Mapping):
        # The model is the same for either disconnected part, and is right for "counts".
        record = record_of(window).only("geometry", "galaxies", "effective_galaxies", "catalogue")
        record |= Record(edge_lmax=settings.get("edge_lmax"))
        record |= Record(
            disconnected="counts" if settings.get("disconnected") == "counts" else None
        )
    elif volume:
        periodic = bool(settings.get("box_volume")) or None
        record = Record(
            geometry=Geometry(periodic=periodic, volume=volume),
            effective_galaxies=nbar * volume if nbar else math.inf,
        )
    else:
        record = Record()
    if "fit" in settings:  # the fit took up the mocks' density, volume and random noise
        return Record()
    return record | Record(
        random_sets=sets,
        random_density=settings.get("random_density") if sets else None,
        random_spacing="poisson" if sets else None,
        shared_randoms=settings.get("shared_randoms") if sets else None,
    )


def mean_record(records: Sequence[Record]) -> Record:
    """The record of a set of mocks: what they agree on, and the mean of what varies by chance."""
    first = records[0]
    shared = {k: v for k, v in vars(first).items() if all(getattr(r, k) == v for r in records)}
    if first.geometry and all(
        one.geometry and one.geometry.is_like(first.geometry) for one in records
    ):
        shared["geometry"] = first.geometry
    for name in ("galaxies", "effective_galaxies", "random_points", "random_weights"):
        if None not in (values := [getattr(one, name) for one in records]):
            shared[name] = float(np.mean(values))
    if against := [one for one in records if one.random_sets and one.random_density]:
        # The randoms' noise goes as one over the number of sets.
        sets = len(records) / sum(1 / (one.random_sets or 1) for one in against)
        sizes = [one.galaxies or 1 for one in against]
        density = np.average([one.random_density or 0 for one in against], weights=sizes)
        shared = {"random_sets": sets} | shared | {"random_density": float(density)}
        is_known = all(one.randoms for one in records)
        shared["shared_randoms"] = "randoms" in shared if is_known else None
    mocks = tuple(one.catalogue.identity for one in records if one.catalogue)
    return replace(Record(**shared), catalogue=None, mocks=mocks or None)
