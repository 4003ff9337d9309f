"""Starts the programs for each scenario, and reports what bench_load timed."""
