"""What the DAG files share: connections, dates and tasks. Only Airflow imports this package."""
