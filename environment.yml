# For conda and Binder. A test keeps this list in step with pyproject.toml.
name: simcred-nb
channels:
  - conda-forge
dependencies:
  - python=3.12
  - charset-normalizer>=3.3
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - narwhals>=2.0
  - nbconvert>=7.16.5
  - numba>=0.61,<0.69
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10
  - pooch>=1.8
  - psutil>=5.9.4
  - python-calamine>=0.5
  - scipy>=1.13
  - tqdm>=4.66
  - ffmpeg
  - pip
  - pip:
      - latex2mathml>=3.77
      - mip>=1.15
      - rdata>=0.11.2
      - --editable .
