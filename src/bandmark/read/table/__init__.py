"""From CSV files and workbooks to traces, peak tables and sample sheets."""
