# For conda: `conda env create -f environment.yml`, from this folder.
# tests/test_project.py keeps the list in step with pyproject.toml.
name: maintlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - bokeh>=3.6
      - ipykernel>=6.29
      - joblib>=1.4
      - jupyter-book>=1.0.4,<2
      - matplotlib>=3.9
      - nbval>=0.11
      - numpy>=2.0
      - openpyxl>=3.1
      - papermill>=2.6
      - pyyaml>=6.0
      - rich>=13.7
      - scipy>=1.15
      - sphinx-mathjax-offline>=0.0.2
      - typer>=0.15
      - --editable .
