# Airflow with Emptyshelf, at the versions that the tests run.
FROM python:3.11-slim-bookworm

# LightGBM needs OpenMP; the health checks need curl.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends curl libgomp1 \
    && rm -rf /var/lib/apt/lists/*

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt '/src[airflow]' \
    && useradd --create-home --home-dir /airflow airflow

USER airflow
ENV AIRFLOW_HOME=/airflow
WORKDIR /airflow
RUN emptyshelf install-dags dags && mkdir logs
