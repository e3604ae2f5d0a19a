# For clusters and macOS, where DOLFINx and MPI come from conda-forge:
#   conda env create -f environment.yml && conda activate simmerx && pip install --no-deps .
name: simmerx
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - mpich
  - c-compiler
  - python-gmsh>=4.13
  - coolprop>=6.6
  - embreex>=2.17.7.post6
  - ezdxf>=1.3
  - h5py>=3.11
  - markupsafe>=2.1
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numpy>=2.0.1
  - openpyxl>=3.1.5
  - pillow>=10
  - pint>=0.24.4
  - pydantic>=2.9
  - pyvista>=0.45
  - rich>=13.8
  - scipy>=1.16
  - tomli-w>=1
  - typer>=0.29
  - pip
  - pip:
      - ht>=1.1
