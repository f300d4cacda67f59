PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt
# Two processes fill two cores, so the libraries' own threads would only get in each other's way.
# Many tests start the command anew, which is much quicker where Python may keep its bytecode.
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2
SERVERS := mariadbd:mariadb-server redis-server:redis-server
COMPOSE = $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
PORT ?= 8080
# Airflow pins the newest of each library on the day that it writes its constraints file.
AIRFLOW_PINS_DATE := 2026-08-21
NEWER_THAN_AIRFLOW_PINS := apache-airflow apache-airflow-core apache-airflow-task-sdk great-expectations

.PHONY: install install-dev install-servers install-tryton demo airflow up down quick test lint bench lock

install: .venv/installed
install-dev: .venv/installed-dev

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv==0.13.15

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[airflow,dev]'
	@touch $@ .venv/installed

install-servers:
	@sh .ci/install-programs $(SERVERS) chromium:chromium docker-compose:docker-compose
	@sh .ci/install-mysql

install-tryton: install-dev
	@sh .ci/install-tryton

demo: install
	$(BIN)/emptyshelf demo

airflow: install-dev
	@sh .ci/install-programs $(SERVERS)
	$(BIN)/python -m pipeline.local.demo_airflow $(PORT)

.env:
	$(PYTHON) -m pipeline.local.env_file $@

up: .env
	PORT=$(PORT) $(COMPOSE) up --build --detach
	@echo "Airflow is starting at http://127.0.0.1:$(PORT). Log in as admin, with ADMIN_PASSWORD from .env."

down:
	$(COMPOSE) down

quick: install-dev
	$(PYTEST) -m 'not slow'

# Tryton activates its modules on one core while the other installs the servers.
# The Airflow tests share one Airflow, so they stay together on one core while the other runs the rest.
test: install-dev
	@$(MAKE) --no-print-directory --jobs 2 install-servers install-tryton
	$(PYTEST) --dist loadgroup

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: install-dev
	@sh .ci/install-programs mariadbd:mariadb-server
	$(BIN)/python -m benchmarks.speed $(ARGS)

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --all-extras --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --output-file constraints.txt
	$(BIN)/uv pip compile --quiet --extra airflow --python-version 3.11 --no-header --no-annotate \
		--exclude-newer $(AIRFLOW_PINS_DATE) $(NEWER_THAN_AIRFLOW_PINS:%=--exclude-newer-package %=false) \
		--constraint tests/installs/airflow-pins.in pyproject.toml --output-file tests/installs/airflow-pins.txt
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --python-version 3.11 --no-header --no-annotate \
		--exclude-newer $(AIRFLOW_PINS_DATE) --exclude-newer-package great-expectations=false \
		pyproject.toml --output-file tests/installs/lowest-pins.txt
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		tests/tryton/pins.in --output-file tests/tryton/pins.txt
