# The checks of `make lint`, with the pinned tools that it installs in .venv.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        files: \.(py|toml)$
        pass_filenames: false
