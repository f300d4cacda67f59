"""The whole system on one machine without Docker, for `make airflow`, tests and benchmarks."""
