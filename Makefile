PYTHON ?= python3
BIN := .venv/bin

# Packages are installed uncompiled, which is quicker, so their bytecode is cached on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint gitea

demo: .venv/installed
	$(BIN)/crawlrank demo

test: .venv/installed-test
	$(BIN)/pytest -q -rs -n 2 --dist worksteal

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A real server for the tests to crawl.
gitea: .venv/installed
	test -x .venv/gitea/bin/gitea || micromamba create -q -y -p "$(CURDIR)/.venv/gitea" -c conda-forge gitea

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable .
	touch $@

.venv/installed-test: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[test]'
	touch $@
