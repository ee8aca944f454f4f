# The manual as a site: `make docs` builds it with Zensical. It loads nothing from the network.
site_name: npcfcov
site_description: Analytic covariances of galaxy N-point correlation functions
use_directory_urls: false

nav:
  - Home: index.md
  - Tutorials:
      - First, the concepts: concepts.md
      - The paper's figures: tutorials/paper.md
      - From a catalogue to a covariance: tutorials/survey.md
      - From a catalogue to a significance: tutorials/significance.md
  - How-to guides:
      - Use the commands: usage.md
      - Model a survey: survey.md
      - Test data for a signal: significance.md
      - Run the workflow: running.md
      - Draw mocks: mocks.md
      - Contribute: contributing.md
  - Reference:
      - Config: config.md
      - Inputs: inputs.md
      - Outputs: formats.md
      - Figures and targets: figures.md
      - Checks on inputs: records.md
      - Limits: limits.md
      - Speed: benchmarks.md
      - The paper's equations: equations.md
      - Python API:
          - api/index.md
          - api/model.md
          - api/measure.md
          - api/compare.md
          - api/files.md
          - api/mocks.md
          - api/basis.md
  - Explanation:
      - Accuracy: accuracy.md
      - The BOSS parity search: boss.md
      - The model: method.md
      - From Cases I and II to the code: derivation.md
      - The estimator: estimator.md
      - The signal from the data alone: regions.md

theme:
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [manual.css]

markdown_extensions:
  - manual_equations:Equations # src/manual_equations.py
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
