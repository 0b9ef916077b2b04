site_name: lastro
site_description: The economics of high inflation and public debt, on JAX
use_directory_urls: false
theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
hooks: [scripts/site_hooks.py]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - attr_list
  - pymdownx.arithmatex: {generic: true}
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
  - Start here: index.md
  - Tutorials:
      - tutorials/inflation.md
      - tutorials/var_scenario.md
      - tutorials/dynare_estimation.md
      - tutorials/own_likelihood.md
  - Models:
      - which-model.md
      - drift.md
      - hyperinflation-model.md
      - hyperinflation-countries.md
      - bvar.md
      - fiscal.md
      - olg.md
      - borrowing.md
      - replication.md
  - Guides:
      - explain.md
      - data.md
      - hyperinflation.md
      - scenarios.md
      - solver.md
      - dynare.md
      - estimating.md
      - own-likelihood.md
      - uncertainty.md
      - sensitivity.md
      - scale.md
      - failures.md
  - Reference:
      - api.md
      - formats.md
      - sampling.md
      - glossary.md
      - performance.md
      - architecture.md
      - contributing.md
      - citing.md
