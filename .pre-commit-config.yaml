# The hook runs the project's own linters from .venv, so a commit and CI are judged by the same versions and rules.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        files: \.py$|^pyproject\.toml$
        pass_filenames: false
