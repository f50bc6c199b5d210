# The jobs' environment under `snakemake --sdm conda`. To work in it yourself:
# conda env create -f environment.yml, then pip install --no-deps -e .
name: polardict
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - cloudpickle>=3
  - h5py>=3.11
  - jinja2>=3.1
  - loky>=3.4
  - matplotlib>=3.10
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pillow>=10
  - pyarrow>=17
  - pydantic>=2.11
  - pygments>=2.18
  - pyyaml>=6
  - scipy>=1.14
  - snakemake>=9.11,<10
  - threadpoolctl>=3.5
