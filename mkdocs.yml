site_name: graphtide
site_description: Find the network behind a table of time series, and refresh it on a schedule.

theme:
  name: material
  font: false  # The theme's own fonts would come from Google.
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
  features: [navigation.footer, navigation.sections, search.highlight]

exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - tutorial.md
  - Tasks:
      - guides/graph.md
      - guides/judge.md
      - guides/schedule.md
      - guides/alert.md
      - guides/downstream.md
      - Change the code: architecture.md
  - Reference:
      - configuration.md
      - series.md
      - inputs.md
      - downloads.md
      - findings.md
      - anomalies.md
      - alerts.md
      - operating.md
      - outputs.md
      - Report and exports: report.md
      - Scoring: scoring.md
      - library.md
      - api.md
  - Background:
      - method.md
      - Reliability: reliability.md
      - paper.md
      - Benchmarks:
          - Overview: benchmarks/README.md
          - benchmarks/direct-links.md
          - benchmarks/real-data.md
          - benchmarks/verdict.md
          - benchmarks/anomalies.md
          - benchmarks/findings.md
          - benchmarks/alerts.md
          - benchmarks/core.md
          - benchmarks/speed.md
          - benchmarks/ingest.md
          - benchmarks/operations.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.editable]
          options:
            extensions: [docs/doctest_fences.py]
            show_root_heading: true
            preload_modules: [gsp_core]  # graphtide exports its GraphtideError.
            show_source: false
            show_signature_annotations: true
            separate_signature: true
            docstring_section_style: list
            filters: ["!^_"]
