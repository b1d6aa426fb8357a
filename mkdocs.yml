site_name: ecgzoo
site_description: A model zoo for the electrocardiogram
copyright: Research software, not a medical device.
use_directory_urls: false  # so that site/index.html opens without a server
strict: true
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [ecgzoo, README.md]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site asks no other host for anything
  icon: {logo: material/heart-pulse}
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey, accent: red}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey, accent: red}
extra_css: [site.css]
extra:
  generator: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            extensions: [docs/hooks.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true  # so that every field of a result is listed
            show_root_heading: true
            show_source: false

# docs/hooks.py adds the API reference, and any page that is not listed here.
nav:
  - Home: index.md
  - Read an ECG:
      - prediction.md
      - formats.md
      - rhythm.md
      - measurements.md
      - findings.md
      - cohorts.md
      - signal.md
      - delineation.md
  - Train:
      - tutorial.md
      - configuration.md
      - training-from-python.md
      - data.md
      - own-data.md
      - sweeps.md
      - hardware.md
      - scoring.md
  - Models:
      - results.md
      - Our models:
          - models/mark-net.md
          - models/beat-net.md
          - models/wave-unet.md
          - models/anylead-net.md
          - models/cable-net.md
          - models/resnet1d.md
          - models/qrs-unet.md
          - models/beat-cnn.md
          - models/rhythm-net.md
          - remade-beats.md
      - Models from papers:
          - models/architectures.md
          - models/spp-net.md
          - models/two-level-cnn.md
          - models/cnn-fws.md
          - models/hrankgram.md
          - models/wavelet-mlp.md
      - explaining.md
      - sharing.md
      - onnx.md
      - model-folder.md
  - Develop:
      - architecture.md
      - CONTRIBUTING.md
      - CHANGELOG.md
