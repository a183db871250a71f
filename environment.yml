# For conda users: conda env create -f environment.yml && conda activate extgrid && pip install --no-deps -e .
name: extgrid
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - cloudpickle>=3.0
  - jinja2>=3.1
  - loky>=3.5
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.64
  - numpy>=2.4.5
  - pandas>=2.3.3
  - pillow>=10.1
  - psutil>=5.9
  - pydantic>=2.11
  - pyyaml>=6.0.3
  - rich>=13.7
  - scipy>=1.15
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.8
  - tqdm>=4.66
  - xarray>=2025.1
