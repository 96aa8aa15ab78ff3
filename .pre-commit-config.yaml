# The quick checks of `tox -e lint`, before each commit. CONTRIBUTING.md says how to turn them on.
# The tools come from PyPI, in the versions that tox.ini asks for.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: &ruff ["ruff>=0.17,<0.18"]
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *ruff
        types_or: [python, markdown]
      - id: import-layers
        name: import layers
        entry: lint-imports --no-cache
        language: python
        additional_dependencies: ["import-linter>=2.18"]
        files: ^(srgm/|pyproject\.toml)
        pass_filenames: false
