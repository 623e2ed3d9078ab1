# The same checks as `make lint`, with the versions that uv.lock pins. See CONTRIBUTING.md.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: uv run --frozen ruff check --fix
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: uv run --frozen ruff format
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: uv run --frozen mypy reservelab
        language: system
        files: ^reservelab/
        pass_filenames: false
      - id: saved-fixtures
        name: files saved by a release are never rewritten
        entry: git diff --cached --exit-code --stat --diff-filter=MDR -- tests/saved
        language: system
        files: ^tests/saved/
        pass_filenames: false
