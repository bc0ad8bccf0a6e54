# The manual as a site: `mkdocs build --config-file .ci/mkdocs.yml`, or `serve`. It runs the notebooks.
site_name: tcgen
docs_dir: ../docs
site_dir: ../build/site
strict: true
exclude_docs: |
  *.py
  *.sh
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]
markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
  - mkdocs-jupyter: { include: ["*.ipynb"], execute: true, allow_errors: false, cache: false, include_source: true }
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Start: index.md
  - tutorial.md
  - How to:
      - how-to/staff.md
      - how-to/pool.md
      - how-to/buffers.md
      - how-to/log.md
      - how-to/day.md
      - how-to/rare.md
      - how-to/mva.md
      - how-to/deadlock.md
      - how-to/large.md
      - how-to/python.md
      - how-to/draw.md
      - how-to/extending.md
  - Coming from:
      - JMT: coming-from/jmt.md
      - LQNS: coming-from/lqns.md
      - PRISM: coming-from/prism.md
      - Ciw: coming-from/ciw.md
  - Notebooks:
      - notebooks/call_centre.ipynb
      - notebooks/web_service.ipynb
      - notebooks/production_line.ipynb
  - Methods and trust:
      - methods/index.md
      - methods/solving.md
      - methods/over-time.md
      - methods/structured.md
      - methods/product-form.md
      - methods/simulation.md
      - methods/rare-events.md
  - Reference:
      - reference/language.md
      - reference/networks.md
      - reference/times.md
      - reference/jobs.md
      - reference/node-types.md
      - reference/layered.md
      - reference/commands.md
      - reference/optimize.md
      - reference/sweep.md
      - reference/validate.md
      - reference/check.md
      - reference/generating.md
      - reference/parallel.md
      - reference/studio.md
      - reference/python.md
      - reference/extend.md
      - reference/convert.md
      - reference/formats/jsim.md
      - reference/formats/jmva.md
      - reference/formats/prism.md
      - reference/formats/snapl.md
      - reference/formats/pml.md
      - reference/glossary.md
  - The project:
      - performance.md
      - architecture.md
