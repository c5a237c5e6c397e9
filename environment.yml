# The dependencies of pyproject.toml with all its extras. A test keeps the two in step.
name: bdris
channels:
  - conda-forge
dependencies:
  - python=3.11
  - distributed>=2024.8
  - h5py>=3.11
  - hypothesis>=6.112
  - ipykernel>=6.29
  - ipython>=8.20
  - jinja2>=3.1.5
  - joblib>=1.5
  - jupyter_client>=8.6
  - jupyterlab>=4.1
  - locket>=1.0
  - matplotlib>=3.8.4
  - mypy>=2.3
  - nbconvert>=7.16.6
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - pandas>=3.0
  - pandas-stubs>=3.0
  - papermill>=2.6
  - pillow>=10.0
  - psutil>=5.9.8
  - pytest>=8.2
  - pytest-xdist>=3.6
  - pyyaml>=6.0.1
  - ruff>=0.16
  - scikit-rf>=1.1
  - scipy>=1.13
  - scipy-stubs>=1.17
  - seaborn>=0.13.2
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - -e .
