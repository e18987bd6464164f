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
  - How to:
      - choosing.md
      - training.md
      - sb3.md
      - libraries.md
      - benchmarking.md
      - studies.md
      - pictures.md
      - ns3.md
      - station.md
      - extending.md
  - Reference:
      - environment.md
      - scenarios.md
      - traces.md
      - radio.md
      - abr.md
      - imperfect.md
      - policies.md
      - benchmark-reference.md
      - suites.md
      - api.md
      - glossary.md
  - Background:
      - results.md
      - agents.md
      - solvers.md
      - bound.md
      - speed.md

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
