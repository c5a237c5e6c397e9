# The dependencies of pyproject.toml with all its extras. A test keeps the two in step.
name: bdris
channels:
  - conda-forge
dependencies:
  - python=3.11
  - distributed
  - h5py
  - hypothesis
  - joblib>=1.4
  - jupyterlab
  - matplotlib
  - mypy
  - nbconvert
  - nbval
  - numpy>=2
  - pandas
  - pandas-stubs
  - papermill>=2.6
  - psutil
  - pytest
  - pytest-xdist
  - pyyaml
  - ruff
  - scikit-rf
  - scipy
  - scipy-stubs
  - seaborn>=0.13
  - threadpoolctl>=3
  - tqdm
  - pip
  - pip:
      - -e .
