site_name: bayespop
site_description: Bayesian inference on recordings of neural populations
# Pages then open from the disk, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2
extra_css: [site/style.css]
hooks: [docs/site/formulas.py, docs/site/api.py]

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true, pygments_style: default}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "!^rv_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Start:
      - Tutorials: tutorials.md
      - Getting data in: reading.md
      - Public recordings: datasets.md
      - Choosing a model: models.md
  - Analyses:
      - Which units fire: patterns.md
      - The time course: states.md
      - Conditions, pooling and sweeps: groups.md
      - Avalanches: avalanches.md
      - Sparseness: sparseness.md
      - Information: information.md
      - Synaptic weights: synapses.md
      - Statistics and simulation: theory.md
      - Many recordings: batch.md
      - Models of your own: own-models.md
  - Distributions:
      - Gallery: gallery/index.md
      - Counts:
          - gallery/BoundedExponentialCount.md
          - gallery/PolylogCount.md
          - gallery/ShiftedGeometricCount.md
          - gallery/HomogeneousMaxEnt.md
          - gallery/ConwayMaxwellBinomial.md
          - gallery/SDGCount.md
      - Patterns:
          - gallery/SDGPattern.md
          - gallery/CoupledPattern.md
          - gallery/Ising.md
          - gallery/HiddenMarkovPatterns.md
      - Rates:
          - gallery/BoundedExponential.md
          - gallery/PolylogExponential.md
          - gallery/ShiftedGeometricExponential.md
          - gallery/AlternatingShrinking.md
          - gallery/SDGRate.md
      - Other laws:
          - gallery/ClosedSkewNormal.md
          - gallery/DiscretePowerLaw.md
          - gallery/ResponseCounts.md
          - gallery/SparsenessPosterior.md
          - gallery/HebbianWeights.md
  - Method:
      - The method and its limits: method.md
      - The tuning sampler: tuning-sampler.md
      - Measurements: measurements.md
      - Departures from the papers:
          - Overview: departures/index.md
          - Rodríguez-Domínguez & Shimazaki: departures/rodriguez-dominguez.md
          - Baravalle & Montani: departures/baravalle.md
          - Waydo et al.: departures/waydo.md
          - Huang & Zhang: departures/huang.md
          - Fan & Mysore: departures/fan.md
  - Reference:
      - Command line: commands.md
      - API: api.md
      - Saved formats: formats.md
      - Results to compute again: upgrading.md
      - Architecture: architecture.md
