PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint soak bench schemas constraints

demo: .venv/.has-local
	@$(BIN)/replan demo $(ARGS)

# Much of the time goes into waiting for rebalances, so three processes suit two cores.
test: .venv/.has-dev
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

test-slow: .venv/.has-dev
	$(BIN)/pytest -n 3 --dist loadfile -m slow $(ARGS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.has-dev
	@$(BIN)/python -m tests.soak $(ARGS)

bench: .venv/.has-dev .venv-quix/.installed
	@$(BIN)/python -m benchmarks $(ARGS)

schemas: .venv/.has-dev
	$(BIN)/python -m stream_app.web.write_schemas schemas

constraints: .venv/.has-dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--output-file constraints.txt pyproject.toml $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Set PYTHON.")'
	@$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing supply-replan[$*] into .venv." >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]' >&2
	@touch $@

# Quix Streams pins its own versions of libraries that the product uses, so it lives apart.
.venv-quix/.installed: pyproject.toml benchmarks/requirements.txt
	@$(PYTHON) -m venv .venv-quix
	@.venv-quix/bin/python -m pip install --quiet --disable-pip-version-check -r benchmarks/requirements.txt >&2
	@touch $@
