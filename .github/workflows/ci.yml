name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run expects Debian and root
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # it installs from the checkout's git URL
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run

  desktop:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install as a user does, and simulate from outside the checkout
        run: |
          python -m pip install .
          cd "$RUNNER_TEMP"
          liquid-sandbox simulate dam-break -o frames --duration 0.1 --quality low
      - name: Test
        # Without CI set, a test that needs Xvfb, Vulkan or OpenGL 3.3 skips where the runner has none.
        run: |
          python -m pip install uv
          env -u CI python -m uv run pytest
          env -u CI python -m uv run pytest -m slow
