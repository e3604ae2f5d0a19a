"""A linear model as a file of matrices, or as an FMU."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simmerx.runtime.errors import InputError
from simmerx.studies.export.fmu import compiler, fmu_bytes
from simmerx.studies.export.linear_model import LinearModel

# Stands uncompressed in each such file, which may then be replaced. The array of this name holds the format's number.
SIGNATURE = b"simmerx_export"
_FORMAT = 1


def writer_for(path: Path) -> Callable[[LinearModel, str], bytes]:
    """From a model and its name to the content of a file with this suffix."""
    writers = {".npz": _npz_bytes, ".mat": _mat_bytes, ".fmu": fmu_bytes}
    if (suffix := path.suffix.lower()) not in writers:
        raise InputError(
            f"cannot tell what to write to '{path.name}'", f"End the name with {' or '.join(writers)}.", "out"
        )
    if suffix == ".fmu":
        compiler()
    return writers[suffix]


def _arrays(model: LinearModel, text: type) -> dict[str, Any]:
    return {
        **{name: getattr(model, name) for name in ("A", "B", "C", "D", "errors", "nonlinearity")},
        "inputs": np.array(list(model.inputs), text),
        "outputs": np.array(list(model.outputs), text),
        "input_units": np.array(list(model.input_units.values()), text),
        "output_units": np.array(list(model.output_units.values()), text),
        "u0": np.array(list(model.inputs.values())),
        "y0": np.array(list(model.outputs.values())),
        SIGNATURE.decode(): np.array(_FORMAT),
    }


def _npz_bytes(model: LinearModel, name: str) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **_arrays(model, str))
    return buffer.getvalue()


def _mat_bytes(model: LinearModel, name: str) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, _arrays(model, object), oned_as="column")  # objects become cell arrays
    return buffer.getvalue()
