site_name: idc-pricing
site_description: Sell bandwidth between datacenters
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: mkdocs
  highlightjs: false
  navigation_depth: 2
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
nav:
  - Start here: index.md
  - Operator:
      - "Tutorial: from a price list to an invoice": tutorials/operator.md
      - configuration.md
      - posted.md
      - accounts.md
      - circuits.md
      - dashboard.md
      - service.md
      - scaling.md
      - production.md
      - switches.md
  - Tenant:
      - "Tutorial: buy bandwidth": tutorials/tenant.md
      - market.md
      - terms.md
      - changes.md
      - usage.md
      - invoices.md
      - events.md
      - units.md
      - api.md
  - Researcher:
      - "Tutorial: your own scheme and seller": tutorials/researcher.md
      - python.md
      - files.md
      - emulation.md
      - schemes.md
      - method.md
      - reproduction.md
      - performance.md
  - Contributor:
      - "Tutorial: a first change": tutorials/contributor.md
      - architecture.md
  - glossary.md
