site_name: nac-graph
site_description: What are the communities in this network or count matrix, and are they real?
theme:
  name: readthedocs
nav:
  - index.md
  - questions.md
  - glossary.md
  - Tutorials:
      - tutorials/igraph.md
      - tutorials/attributes.md
      - tutorials/school-days.md
      - tutorials/single-cell.md
      - tutorials/scanpy.md
      - tutorials/gene-modules.md
      - tutorials/bipartite.md
      - tutorials/directed.md
  - Using it:
      - trees.md
      - tables.md
      - modules.md
      - review.md
      - attributes.md
      - change.md
      - showing.md
      - results.md
      - choosing.md
      - profiles.md
      - inputs.md
      - files.md
      - command-line.md
      - large.md
  - Evidence:
      - comparison.md
      - studies.md
      - speed.md
      - method.md
      - paper.md
      - datasets.md
  - Extending it:
      - architecture.md
      - plugins.md
  - api.md
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            docstring_options:
              warn_unknown_params: false
