name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  UV_TORCH_BACKEND: cpu

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
      - run: make lint PYTHON=3.11

  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.versions }} versions
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", versions: lowest-direct }
          - { os: ubuntu-latest, python: "3.14", versions: highest }
          - { os: macos-latest, python: "3.13", versions: highest }
          - { os: windows-latest, python: "3.13", versions: highest }
    env:
      OMP_NUM_THREADS: 1
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v7
        with:
          python-version: ${{ matrix.python }}
          activate-environment: true
      # The second command keeps those versions, and adds the newest tools that fit them.
      - run: uv pip install --resolution ${{ matrix.versions }} --editable .
      - run: uv pip install --editable '.[dev]'
      - run: pytest --numprocesses auto --dist worksteal
      - run: pytest --numprocesses auto tests/methods/test_contract.py
        env:
          VSR_KERNELS: 0
