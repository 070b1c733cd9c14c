"""The tag that each class is stored under. A class may be renamed or moved; its tag never changes."""

from bandmark.data import Overlay
from bandmark.result import Result
from bandmark.settings import Settings
from bandmark.stages.cluster import Tree
from bandmark.stages.cohort import Cohort, GelRecord
from bandmark.stages.dewarp import Fit
from bandmark.stages.dewarp.chain import Chain
from bandmark.stages.dewarp.diagnostics import Diagnostics
from bandmark.stages.dewarp.grid import Grid
from bandmark.stages.dewarp.model import GelPeaks
from bandmark.stages.dewarp.sampling import Run
from bandmark.stages.ladder import Template
from bandmark_kernels.sampler.layout import Draws, Guide, Replicas, Traffic

RESULT_TAGS: dict[str, type] = {
    "Result": Result,
    "Settings": Settings,
    "Cohort": Cohort,
    "GelRecord": GelRecord,
    "Overlay": Overlay,
    "Template": Template,
    "Fit": Fit,
    "GelPeaks": GelPeaks,
    "Grid": Grid,
    "Diagnostics": Diagnostics,
    "Tree": Tree,
}
CHECKPOINT_TAGS: dict[str, type] = {
    "Run": Run,
    "Chain": Chain,
    "Replicas": Replicas,
    "Guide": Guide,
    "Traffic": Traffic,
    "Draws": Draws,
}
