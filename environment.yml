# conda env create -f environment.yml. A test keeps this in step with pyproject.toml.
name: epi-estimation
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - annotated-types>=0.7
  - arviz>=0.23.3
  - charset-normalizer>=3.4
  - h5netcdf>=1.4
  - h5py>=3.12
  - jinja2>=3.1
  - joblib>=1.4
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - nutpie>=0.16.8,<0.17
  - pandas>=2.2
  - pyarrow>=17
  - pydantic>=2.9
  - pymc>=5.28,<6.6
  - pytensor>=2.38,<3.5
  - pyreadstat>=1.2
  - python-calamine>=0.5
  - python-docx>=1.1
  - rdata>=1.0
  - rich>=13.9
  - scipy>=1.15
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - tomli-w>=1.1
  - typer>=0.16
  - xarray>=2025.1
  - xlsxwriter>=3.2
  - pip
  - pip:
      - matplotlib-fontja>=1.1
      - --editable .
