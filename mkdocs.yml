site_name: lookalike
site_description: Bayesian inference for simulators that have no likelihood
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Start:
      - index.md
      - tutorial.md
  - Worked examples:
      - forecasts.md
      - mechanistic.md
      - next-experiment.md
      - time-series.md
      - events.md
      - groups.md
      - structures.md
      - comparing.md
      - learning.md
      - reaction-times.md
      - daycare.md
  - How-to:
      - models.md
      - features.md
      - going-on.md
      - wrong-model.md
      - cluster.md
      - long-runs.md
      - files.md
      - other-tools.md
  - Reference:
      - command-line.md
      - infer.md
      - methods.md
      - limits.md
      - api.md
      - benchmarks.md
      - paper.md
      - architecture.md
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options:
              warnings: false
            heading_level: 3
            show_root_heading: true
            show_source: false
