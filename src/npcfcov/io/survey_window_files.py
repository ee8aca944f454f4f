"""Store a `SurveyWindow`, so that it is counted once."""

import json

from npcfcov.core.survey_window import SurveyWindow, TupleCounts
from npcfcov.io.hdf5_store import read_layout, reading, write_layout, writing
from npcfcov.runtime.atomic_files import PathLike

_KIND = "survey window"
_ARRAYS = ("mean", "variance", "overlap")


def write_survey_window(path: PathLike, window: SurveyWindow) -> None:
    """Store a window, with the counts of each order in groups ``order2``, ``order3`` and so on.

    Examples
    --------
    >>> write_survey_window("window.h5", count_window(randoms, layout, data=galaxies))
    """
    with writing(path, _KIND, window.settings) as file:
        file.attrs["order"], file.attrs["lmax"] = window.order, window.lmax
        for order, counts in window.counts.items():
            group = file.create_group(f"order{order}")
            write_layout(group, counts.layout)
            group.update({name: getattr(counts, name) for name in _ARRAYS})


def read_survey_window(path: PathLike) -> SurveyWindow:
    """Read what `write_survey_window` wrote.

    Returns
    -------
    SurveyWindow
        The survey's counts, for a `SurveyModel`.

    Raises
    ------
    InputError
        If the file is missing, damaged or of another kind.

    Examples
    --------
    >>> window = read_survey_window("window.h5")  # doctest: +SKIP
    """
    with reading(path, _KIND) as file:
        groups = {order: file[f"order{order}"] for order in range(2, file.attrs["order"] + 1)}
        counts = {
            order: TupleCounts(read_layout(group), *(group[name][()] for name in _ARRAYS))
            for order, group in groups.items()
        }
        settings = json.loads(file.attrs["settings"])
        return SurveyWindow(counts, int(file.attrs["lmax"]), settings, str(path))
