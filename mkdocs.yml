site_name: lmvt-env
site_description: A Gymnasium environment and benchmark for scheduling video streams in a cell
theme:
  name: readthedocs
  highlightjs: false # the pages load nothing from elsewhere
  navigation_depth: 2
use_directory_urls: false # so that site/ can be read from the disk

nav:
  - index.md
  - tutorial.md
  - The cell:
      - environment.md
      - scenarios.md
      - traces.md
      - abr.md
      - imperfect.md
      - radio.md
      - ns3.md
  - Schedulers:
      - policies.md
      - solvers.md
      - bound.md
      - training.md
      - sb3.md
      - libraries.md
      - station.md
  - Comparing them:
      - benchmarking.md
      - suites.md
      - results.md
      - pictures.md
  - Reference:
      - extending.md
      - speed.md
      - api.md
      - glossary.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            docstring_style: google
            docstring_options: # keywords that a class takes as **options are described too
              warn_unknown_params: false
              warn_missing_types: false
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
