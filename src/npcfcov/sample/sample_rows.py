"""The rows that a sample is measured on, and those of its model."""

from collections.abc import Sequence
from dataclasses import replace

from npcfcov.config.sample_sections import Rows
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core.layout import Layout


def layout_of(rows: Rows, edges: Sequence[float]) -> Layout:
    """These `rows`, in the radial bins with these `edges`."""
    options = rows.given("order", "lmax", "multiplets", "parity", "min_gap")
    return Layout.create(edges, bins=rows.bin_tuples, **options)


def model_rows(sample: SampleSettings, measured: Layout | None) -> Layout:
    """The model's rows: by default the multiplets that `measure` names, or the lowest there are."""
    wanted, measure = replace(sample.model, order=sample.order), sample.measure
    if wanted.lmax is None and wanted.multiplets is None:
        if measure.multiplets and sample.order == measure.order:
            parity = wanted.parity if wanted.parity not in (None, "all") else measure.parity
            wanted = replace(wanted, multiplets=measure.multiplets, parity=parity)
        elif "odd" in (measure.parity, wanted.parity):
            wanted = replace(wanted, lmax=1, parity="odd")
    if measured and wanted.bin_tuples is None:
        wanted = replace(wanted, bin_tuples=list(map(list, measured.bins)))
    edges = sample.edges or (measured and measured.edges)
    assert edges
    return layout_of(wanted, edges)
