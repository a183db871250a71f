# The manual, built by `make docs`. It must open from a folder, with no server and no network.
site_name: extgrid
site_description: "Extensible grids: uniform sampling on space-filling curves"
strict: true
use_directory_urls: false
hooks: [docs/site/hooks.py, docs/site/mathematics.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Home: index.md # README.md
      - "Tutorial: comparing samplers": tutorial.md
      - "Tutorial: a simulator on Slurm": simulator-tutorial.md
  - Studies:
      - Running studies: workflow.md
      - Your own integrands and samplers: own.md
      - Costly simulators: simulators.md
      - Statistics and their error bars: statistics.md
      - Plug-ins: plugins.md
      - Results: results.md
      - Figures: figures.md
      - On a Slurm cluster: cluster.md
      - In your own workflow: modules.md
  - Library:
      - Points and curves: library.md
      - Choosing a curve and method: curves.md
      - Integration: integration.md
      - How the integrator works: integration-method.md
      - Particle filters: filters.md
      - Markov chains: chains.md
      - Densities and stippling: densities.md
      - Star discrepancy: discrepancy.md
  - Reference:
      - Study keys: keys.md # config/README.md
      - Python API: api.md
      - Glossary: glossary.md
      - Upgrading: upgrading.md
  - Measurements:
      - Accuracy of integration: integration-accuracy.md
      - Accuracy and speed of filters: filter-accuracy.md
      - Speed and memory: performance.md
      - The paper's claims: theorems.md
  - For contributors:
      - Contributing: contributing.md
      - How it works: design.md
      - Kernels: kernels.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site/manual.css]
extra:
  polyfills: [search/worker.js] # written by the hooks

markdown_extensions:
  - def_list
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that plain Markdown viewers make, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: null
            extensions: [docs/site/docstrings.py]
            heading_level: 3
            line_length: 90
            members: false # a public method has its own row in api.md
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_source: false
