"""`simmerx doctor`. Each library is tried in a process of its own, since a broken one can crash it."""

import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import simmerx
from simmerx._launch import under_mpi
from simmerx.cli import terminal
from simmerx.runtime.cache import cache_folder
from simmerx.runtime.errors import InputError, SimmerxError

_PATIENCE = 180
_APT = "On Debian or Ubuntu: sudo apt-get install"
_ONE_STACK = "Make a new environment with one of them: pip's wheel, or environment.yml and pip install --no-deps."
_STACK = """
from simmerx.runtime.backend import dolfinx
import numpy, petsc4py.PETSc as PETSc
assert dolfinx.__version__.startswith("0.11."), f"this is DOLFINx {dolfinx.__version__}, not 0.11"
assert PETSc.ScalarType is numpy.float64, "this PETSc is not for real numbers in double precision"
print(f"{dolfinx.__version__}, PETSc", ".".join(map(str, PETSc.Sys.getVersion())))
"""
_MPI = """
from simmerx.runtime.backend import MPI
import os
paths = [line.split()[-1] for line in open("/proc/self/maps")] if os.path.exists("/proc/self/maps") else []
loaded = sorted({path for path in paths if os.path.basename(path).startswith(("libmpi.so", "libmpich.so", "libmpi-"))})
assert len(loaded) < 2, f"two MPI libraries are loaded: {' and '.join(loaded)}"
name, version = MPI.get_vendor()
print(name, ".".join(map(str, version)))
"""
_RANKS = "from mpi4py import MPI; world = MPI.COMM_WORLD; count = world.allreduce(1); world.rank or print(count)"
_COMPILER = """
from simmerx.runtime.backend import MPI, dolfinx
import tempfile, ufl
mesh = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 2)
with tempfile.TemporaryDirectory() as folder:
    form = dolfinx.fem.form(ufl.SpatialCoordinate(mesh)[0] * ufl.dx, jit_options={"cache_dir": folder})
assert abs(dolfinx.fem.assemble_scalar(form) - 0.5) < 1e-12, "an integral came out wrong"
print("compiles a form")
"""
_GMSH = """
from simmerx.meshes.generate.gmsh_session import gmsh_session
with gmsh_session() as gmsh:
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)
    print(gmsh.__version__)
"""
_LIBRARIES = """
import CoolProp, h5py, ht, matplotlib, meshio, numpy, pint, pydantic, rich, scipy, tomli_w
from simmerx.model.materials.fluids import fluid
fluid("water")
print(", ".join(f"{each.__name__} {each.__version__}" for each in (numpy, scipy, pydantic, CoolProp)))
"""


def _try(script: str, remedy: str, launcher: tuple[str, ...] = ()) -> str:
    """The last line that the script prints."""
    try:
        done = subprocess.run(
            [*launcher, sys.executable, "-P", "-c", script],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimmerxError(getattr(error, "strerror", None) or f"no answer in {_PATIENCE} s", remedy) from None
    if done.returncode < 0:
        raise SimmerxError(f"crashed: {signal.strsignal(-done.returncode)}", remedy)
    if done.returncode:
        worded = [line.strip() for line in done.stderr.splitlines() if re.search("[a-z]", line)] or [""]
        reason = worded[-1 if "Traceback" in done.stderr else 0]
        raise SimmerxError(reason.removeprefix("AssertionError: ")[:300] or f"exit status {done.returncode}", remedy)
    return done.stdout.strip().rpartition("\n")[2]


def check_stack() -> str:
    names = {re.sub(r"[-_.]+", "-", each.name or "").lower() for each in metadata.distributions()}
    stacks = sorted(name for name in names if name == "fenics-dolfinx" or name.startswith("dolfinx-solver"))
    if len(stacks) > 1:
        raise SimmerxError(f"two builds of DOLFINx are installed: {' and '.join(stacks)}", _ONE_STACK)
    found = _try(_STACK, "On Linux x86_64, pip installs it with simmerx. Elsewhere, use environment.yml.")
    return f"{found} ({stacks[0]})" if stacks else found


def check_mpi() -> str:
    return _try(_MPI, f"Unload other MPI modules and clear LD_LIBRARY_PATH. {_ONE_STACK}")


def check_launcher() -> str:
    beside = shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
    on_path = shutil.which("mpiexec")
    remedy = f"Use {beside}, or activate its environment." if beside else "Load the MPI with which DOLFINx was built."
    for launcher in dict.fromkeys(filter(None, (beside, on_path))):
        try:
            count = _try(_RANKS, remedy, (launcher, "-n", "2"))
        except SimmerxError as error:
            raise SimmerxError(f"{launcher} cannot start two ranks: {error.cause}", remedy) from None
        if count != "2":
            raise SimmerxError(f"{launcher} belongs to another MPI: each rank would work alone", remedy)
    if not (beside or on_path):
        raise SimmerxError("there is no mpiexec, so runs have one rank", remedy)
    return f"{on_path or beside} starts two ranks"


def check_compiler() -> str:
    remedy = f"{_APT} gcc libc6-dev python3-dev"
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not shutil.which(compiler):
        raise SimmerxError(f"the C compiler {compiler} is missing", remedy)
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise SimmerxError("Python's headers are missing", remedy)
    return f"{compiler} {_try(_COMPILER, remedy)}"


def check_gmsh() -> str:
    return _try(_GMSH, f"{_APT} libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1")


def check_libraries() -> str:
    return _try(_LIBRARIES, "Install simmerx again, with its dependencies.")


def check_cache() -> str:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        remedy = "Every run will start slowly. Set SIMMERX_CACHE to a folder that you can write."
        raise SimmerxError(f"{folder} cannot be written: {error.strerror}", remedy) from None
    return str(folder)


# name: the check, and whether a solve is impossible without it
CHECKS: dict[str, tuple[Callable[[], str], bool]] = {
    "DOLFINx": (check_stack, True),
    "MPI": (check_mpi, True),
    "mpiexec": (check_launcher, False),
    "compiler": (check_compiler, True),
    "gmsh": (check_gmsh, True),
    "libraries": (check_libraries, True),
    "cache": (check_cache, False),
}


def command() -> int:
    """Check the installation, and say how to fix it. The exit status is 1 if cases cannot be solved."""
    if under_mpi() and not os.environ.get("SLURM_PROCID"):
        raise InputError("doctor starts ranks of its own", "Run it without mpiexec.")
    terminal.say(f"simmerx {simmerx.__version__}, Python {platform.python_version()} at {sys.executable}\n")
    failed = []
    for name, (check, is_vital) in CHECKS.items():
        try:
            verdict, finding = "ok", check()
        except SimmerxError as error:
            verdict, finding = "FAILED" if is_vital else "warning", str(error)
            failed += [name] if is_vital else []
        terminal.say(f"  {verdict:<9}{name:<11}{finding}".replace("\n", "\n" + " " * 22))
    terminal.say(f"\nFix first: {', '.join(failed)}." if failed else "\nReady to solve.")
    return 1 if failed else 0
