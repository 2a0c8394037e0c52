PYTHON ?= python3
BIN := .venv/bin
BUILT_FROM := pyproject.toml setup.py $(shell find csrc hlmb -name '*.[ch]pp' -o -name '*.h' -o -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint dist clean

demo: .venv/built
	$(BIN)/hlmb paper

test: .venv/built
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: .venv/built
	$(BIN)/python -m pip install --quiet --group lint
	.ci/lint

dist: .venv/built
	$(BIN)/python -m pip install --quiet --group dist
	.ci/dist build

clean:
	rm -rf .venv build dist figures *.egg-info hlmb/*.so

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip
	touch $@

# Editable, because inside the checkout the folder hlmb/ would shadow an installed copy.
.venv/built: .venv/created $(BUILT_FROM)
	@echo "Installing the dependencies and compiling the core. This takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
