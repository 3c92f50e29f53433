# For conda, from this folder: `conda env create -f environment.yml`, or the same with micromamba.
# tests/test_project.py keeps the list in step with pyproject.toml.
name: maintlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - babel>=2.13
  - beautifulsoup4>=4.13
  - bokeh>=3.6
  - docutils>=0.20
  - ipykernel>=6.29
  - ipython>=8.24
  - jinja2>=3.1
  - joblib>=1.4
  - jupyter-book>=1.0.4.post1,<2
  - jupyter_client>=8.6
  - jupyter_core>=5.7
  - markdown-it-py>=3.0
  - matplotlib-base>=3.9
  - mdit-py-plugins>=0.4
  - myst-nb>=1.1
  - nbclient>=0.10
  - nbformat>=5.10.4
  - numpy>=2.0
  - openpyxl>=3.1.3
  - papermill>=2.6
  - psutil>=6.0
  - pygments>=2.18
  - pypdf>=5.0
  - pyyaml>=6.0.1
  - rich>=13.7
  - scipy>=1.15
  - sphinx>=7.4.7
  - typer>=0.18
  # For the tests
  - distributed>=2024.8
  - check-jsonschema>=0.30
  - hatchling>=1.27
  - hypothesis>=6.100
  - lifelines>=0.30
  - mpmath>=1.3
  - mypy>=1.13
  - nbval>=0.11
  - pytest>=8.3
  - pytest-xdist>=3.8
  - ruff>=0.8
  - types-pyyaml>=6.0
  - uv>=0.5
  # For editing
  - jupyterlab>=4
  - pip
  - pip:
      # What could not be had from conda-forge as a Python package, and maintlib itself.
      - sphinx-mathjax-offline>=0.0.2
      - import-linter>=2.18
      - playwright>=1.48
      - --editable .
