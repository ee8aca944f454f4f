"""One row of statistics for each model that was compared with mocks."""

from pathlib import Path

from job import logged, stamp_of

from npcfcov.compare.half_inverse_test import summary
from npcfcov.config.settings_base import pick, without
from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.result_tables import write_table
from npcfcov.plots.model_names import model_name


def row(model_file: str, mocks_file: str) -> dict:
    model, mocks = read_covariance(model_file), read_covariance(mocks_file)
    sample, space, comparison = Path(model_file).parts[-4:-1]
    fit = model.settings.get("fit", {})
    return {
        "sample": sample,
        "stand_in": "stand_in" in config["samples"][sample],
        "space": space,
        "comparison": comparison,
        "fitted": bool(fit),
        "model": Path(model_file).stem.replace("_", " "),
        "order": model.layout.order,
        "multiplets": " ".join(model.layout.labels),
        "rows": model.layout.size,
        "mocks": mocks.settings["mocks"],
        **pick(model.settings, "nbar", "volume"),
        **{name: fit.get(name) for name in ("nbar_error", "volume_error")},
        "on_bound": " ".join(fit.get("on_bound", [])),
        **summary(model, mocks),
        "power": Path(model.settings["power"]).stem.removesuffix("_power"),
        **pick(model.settings, "damping", "shot_noise", "rsd", "terms", "random_sets"),
        "response": model.settings.get("response"),
        "seed": config["seed"],
        "model_name": model_name(model.settings),
        "settings": {
            "model": without(model.settings, "record"),
            "sample": config["samples"][sample],
        },
    }


with logged(snakemake):
    config = stamp_of(snakemake)["config"]
    write_table(snakemake.output[0], list(map(row, snakemake.input.models, snakemake.input.mocks)))
