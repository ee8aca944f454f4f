# For mocks drawn by nbodykit itself. Its dependencies are compiled on installation, and two of
# them (pfft-python and classylss) download further sources as they build.
# docs/running.md says what of it has been run.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - c-compiler
  - cxx-compiler
  - curl
  - gsl=2.7
  - make
  - openmpi=4.1
  - pip
  - pip:
      - numpy==2.4.6
      - scipy==1.17.1
      - h5py==3.16.0
      - tqdm==4.70.2
      - ducc0==0.42.0
      - jsonschema==4.26.0
      - llvmlite==0.50.0
      - numba==0.68.1
      - pyyaml==6.0.5
      - threadpoolctl==3.8.0
      - nbodykit==0.3.16
      - astropy==8.0.3
      - bigfile==0.1.52
      - cachey==0.2.1
      - classylss==0.3.1
      - corrfunc==2.5.3
      - dask==2026.11.0
      - kdcount==0.3.30
      - mcfit==0.0.22
      - mpi4py==4.1.2
      - mpsort==0.1.19
      - numexpr==2.14.2
      - pandas==3.1.2
      - pfft-python==0.1.24
      - pmesh==0.1.59
      - sympy==1.14.0
