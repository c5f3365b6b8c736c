site_name: lookalike
site_description: Bayesian inference for simulators that have no likelihood
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - tutorial.md
  - Worked examples:
      - forecasts.md
      - time-series.md
      - epidemic.md
      - events.md
      - groups.md
      - structures.md
      - comparing.md
      - wrong-model.md
      - next-experiment.md
      - cluster.md
      - learning.md
      - reaction-times.md
      - daycare.md
  - Guides:
      - models.md
      - features.md
      - files.md
      - command-line.md
      - going-on.md
      - long-runs.md
      - other-tools.md
      - limits.md
  - Reference:
      - infer.md
      - methods.md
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
