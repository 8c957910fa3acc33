"""The report as a page: its markup, its scripts, and the data that they draw."""
