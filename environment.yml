# The packages repeat pyproject.toml; a test keeps them equal.
name: reservelab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - affine>=2.4
      - defusedxml>=0.7
      - exactextract>=0.2
      - geopandas>=1.0
      - gurobipy>=12
      - h5netcdf>=1.6
      - h5py>=3.12
      - highspy>=1.12
      - holoviews>=1.21
      - ipyleaflet>=0.20
      - ipywidgets>=8.1
      - ipywidgets-bokeh>=1.7
      - jupyter-bokeh>=4.0
      - jupyter-server-proxy>=4.4
      - jupyterlab>=4.3
      - matplotlib>=3.9
      - numba>=0.61
      - numpy>=2.0
      - openpyxl>=3.1
      - pandas>=2.2
      - panel>=1.9,<2
      - pillow>=10
      - pooch>=1.8
      - pyogrio>=0.10
      - pyproj>=3.7
      - rasterio>=1.4
      - rioxarray>=0.18
      - scipy>=1.15
      - shapely>=2.1
      - tqdm>=4.66
      - xarray>=2025.1
      - -e .
