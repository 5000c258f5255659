# Everything that catcore needs. With `--sdm conda` the jobs run in it; it also serves to run Snakemake
# from a checkout: conda env create -f envs/catcore.yaml && conda activate catcore && snakemake --cores 8
name: catcore
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - certifi
  - h5py >=3.11
  - jinja2 >=3.1
  - jsonschema >=4.18
  - matplotlib-base >=3.8.4
  - numba >=0.61,<0.69
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2.2
  - pyarrow >=17
  - pygments >=2.15
  - python-isal >=1.6
  - pyyaml >=6
  - scipy >=1.13
  - pip
  - pip:
      - snakemake>=9.17,<10
