# The environment of every rule but nbodykit_mocks. The scripts bring npcfcov itself along.
# The pins are those of requirements.txt, and a test keeps them so.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - astropy-iers-data==0.2026.12.14.0.39.43
      - attrs==26.1.0
      - camb==2.0.5
      - contourpy==1.3.3
      - cycler==0.12.1
      - ducc0==0.42.0
      - fonttools==4.69.1
      - h5py==3.16.0
      - jsonschema==4.26.0
      - jsonschema-specifications==2025.9.1
      - kiwisolver==1.5.1
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - mpmath==1.3.0
      - numba==0.68.1
      - numpy==2.4.6
      - packaging==25.0
      - pandas==3.1.2
      - pillow==13.0.0
      - pyerfa==2.0.1.5
      - pyparsing==3.3.4
      - python-dateutil==4.0.0
      - pyyaml==6.0.5
      - referencing==0.37.0
      - rpds-py==2026.9.1
      - scipy==1.17.1
      - sympy==1.14.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - typing-extensions==4.16.0
