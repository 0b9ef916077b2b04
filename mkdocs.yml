site_name: lastro
site_description: The economics of high inflation and public debt, on JAX
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            preload_modules: [bvar, dge, estimation, hmm_inflation]
            show_source: false
            show_bases: false
            heading_level: 3
nav:
  - index.md
  - data.md
  - Hyperinflation: [hyperinflation.md, hyperinflation-model.md, hyperinflation-countries.md]
  - Other models: [bvar.md, fiscal.md, olg.md, borrowing.md, solver.md]
  - Across models: [sensitivity.md, uncertainty.md, scale.md, replication.md, performance.md]
  - Reference: [api.md, formats.md, architecture.md, contributing.md, citing.md]
