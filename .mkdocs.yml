# The manual as a site. .ci/site builds it.
site_name: runoff
site_description: Claims reserving, from ledgers to blended, reproducible reserves
site_dir: build/site
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/

# Reading a page calls no other host: there are no web fonts, and docs/hooks.py copies the scripts.
theme:
  name: material
  font: false
  icon:
    logo: material/chart-bell-curve-cumulative
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
hooks: [docs/hooks.py]
plugins: [search, offline]
extra:
  polyfills: [assets/iframe-worker/shim/index.js]
extra_css: [assets/katex/dist/katex.min.css, site.css]
markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""] }
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

nav:
  - Start:
      - Overview: index.md
      - valuation.md
      - tutorial.md
      - glossary.md
  - Reserving:
      - input.md
      - judgement.md
      - review.md
      - close.md
      - parts.md
      - reinsurance.md
      - report.md
      - python.md
  - How it works:
      - models.md
      - methods.md
      - blending.md
      - tail.md
      - figures.md
      - accuracy.md
      - Equations:
          - models/common.md
          - models/practice.md
          - models/hayne.md
          - models/loglinear.md
          - models/paid-incurred.md
          - models/credibility.md
          - models/claim-level.md
          - models/adaptive.md
          - models/claim-simulation.md
          - models/between-year-ends.md
  - Operating:
      - operations.md
      - monitoring.md
      - upgrading.md
      - performance.md
  - Contributing:
      - development.md
      - simulate.md
  - Reference:
      - commands.md
      - settings.md
      - tables.md
      - input-rules.md
      - api.md
