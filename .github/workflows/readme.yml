# Runs the README's commands as a user would. `lab` gets --copy-only, so that it ends instead of serving.
name: README commands

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  make:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make lab ARGS=--copy-only
      # With CI set, a skipped test fails. The real data that some tests read is not in the repository.
      - run: CI="" make test
      - run: make lint

  windows:
    runs-on: windows-latest
    timeout-minutes: 75
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: py -m pip install uv
      - run: py -m uv run --frozen reservelab lab . --copy-only
      - run: CI="" py -m uv run --frozen pytest

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v4
      - run: |
          eval "$("$CONDA/bin/conda" shell.bash hook)"
          conda env create -f environment.yml
          conda activate reservelab
          reservelab lab . --copy-only
          pip install --group dev
          CI="" pytest
