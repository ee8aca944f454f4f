"""What was measured, in one vocabulary, so that data never meet a covariance of something else."""

from npcfcov.core.records.measurement_record import Record, add_record, mean_record, record_of
from npcfcov.core.records.record_comparison import compare_records

__all__ = ["Record", "add_record", "compare_records", "mean_record", "record_of"]
