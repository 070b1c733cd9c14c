"""From files to gels, peak tables and sample sheets."""
