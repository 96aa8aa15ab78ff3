site_name: srgm
theme:
  name: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Your data: data.md
  - Trackers: trackers.md
  - Models: models.md
  - Inference: inference.md
  - Model selection: model-selection.md
  - The failures to come: outlook.md
  - The next failure: forecasting.md
  - Release decisions: release-decisions.md
  - The command: command.md
  - From other tools: from-other-tools.md
  - Reproduced papers: papers.md
  - Performance: performance.md
  - Architecture: architecture.md
  - API reference: api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_source: false
            show_bases: false
            show_root_heading: true
            heading_level: 3
            filters: ["!^_"]
