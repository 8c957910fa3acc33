"""The theses' methods as baselines, one folder a thesis. The modules here serve more than one."""
