"""From gels as read to a cohort: `plan` checks them; `prepare` aligns them and finds peaks."""

from bandmark.stages.cohort.prepare import prepare_cohort
from bandmark.stages.cohort.record import Cohort, GelRecord

__all__ = ["Cohort", "GelRecord", "prepare_cohort"]
