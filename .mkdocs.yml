site_name: lifecens
site_description: Estimates and exact small-sample intervals for censored life tests
strict: true
validation:
  anchors: warn
  omitted_files: warn
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.integrate]
extra_css: [style.css]
hooks: [docs/typeset.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
nav:
  - index.md
  - Tasks:
      - analyse.md
      - field-data.md
      - failure-modes.md
      - repairs.md
      - accelerated.md
      - groups.md
      - planning.md
      - comparing.md
      - new-family.md
      - papers.md
      - command-line.md
      - report.md
  - Reference:
      - schemes.md
      - files.md
      - choosing.md
      - estimators.md
      - pairings.md
      - intervals.md
      - r-star.md
      - checking.md
      - plots.md
      - storage.md
      - limits.md
      - names.md
      - api.md
  - Evidence: [validation.md, coverage.md, error-rates.md, speed.md]
  - Development: [architecture.md, contributing.md]
