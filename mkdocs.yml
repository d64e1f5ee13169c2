site_name: nac-graph
site_description: Do K communities explain this data, and how many are there?
theme:
  name: readthedocs
nav:
  - index.md
  - Using it:
      - trees.md
      - tables.md
      - review.md
      - choosing.md
      - profiles.md
      - inputs.md
      - results.md
      - files.md
      - command-line.md
      - large.md
      - speed.md
  - Tutorials:
      - tutorials/scanpy.md
      - tutorials/igraph.md
      - tutorials/single-cell.md
      - tutorials/bipartite.md
      - tutorials/directed.md
  - Evidence:
      - method.md
      - studies.md
      - paper.md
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
