PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python

# Packages are installed uncompiled, which is quicker, so their bytecode is cached on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint gitea

demo: .venv/installed
	$(BIN)/crawlrank demo

# Three workers keep two cores busy, since many tests wait for a server or a rate limit.
test: .venv/installed-test
	$(BIN)/pytest -q -rs -n 3 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: .venv/installed-test
	$(BIN)/pytest -q -rs -n 3 --dist loadfile --no-loadscope-reorder -m slow

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A real server for the tests to crawl.
gitea: | .venv/pyvenv.cfg
	test -x .venv/gitea/bin/gitea || micromamba create -q -y -p "$(CURDIR)/.venv/gitea" -c conda-forge gitea

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(PIP) --editable .
	touch $@

# uv takes a sixth of pip's time, but ignores pip's settings. So pip installs if it has been given
# another index, or if uv fails.
.venv/installed-test: pyproject.toml | .venv/pyvenv.cfg
	{ ! $(BIN)/pip config list | grep -q '[.]index-url=' && $(PIP) uv && $(UV) --editable '.[test]'; } \
		|| $(PIP) --editable '.[test]'
	touch $@ .venv/installed
