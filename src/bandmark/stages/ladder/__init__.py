"""Put gels on one scale by their ladders: find the bands, match them, and stretch the lanes."""

from bandmark.stages.ladder.align import LadderAlignment, align_ladders
from bandmark.stages.ladder.template import Template

__all__ = ["LadderAlignment", "Template", "align_ladders"]
