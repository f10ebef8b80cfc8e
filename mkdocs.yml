site_name: epi-estimation
use_directory_urls: false
theme:
  font: false # the manual asks no other site for anything
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: { check_paths: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the lists of arguments are written when the package loads
            docstring_options: { warnings: false }
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_signature: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
nav:
  - Start here: index.md
  - Worked examples:
      - guide/page.md
      - guide/survey.md
      - guide/risk.md
      - guide/mortality.md
      - guide/country.md
      - guide/hiv.md
      - guide/eradication.md
      - guide/vaccination.md
      - guide/plan.md
      - guide/report.md
  - Reference:
      - input.md
      - checks.md
      - glossary.md
      - reference.md
      - python.md
      - api.md
      - data.md
      - upgrading.md
  - Methods and evidence:
      - methods.md
      - methods/survey.md
      - methods/risks.md
      - methods/trends.md
      - methods/mortality.md
      - methods/hiv.md
      - methods/rubella.md
      - methods/plan.md
      - methods/sampling.md
      - methods/references.md
      - validation.md
      - calibration.md
      - speed.md
  - Contributing:
      - architecture.md
