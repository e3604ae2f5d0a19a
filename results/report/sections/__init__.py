"""The sections of a run's report. Each is a function of the page and the run, listed in `run_report.SECTIONS`."""
