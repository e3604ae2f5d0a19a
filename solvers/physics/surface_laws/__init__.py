"""The laws by which a surface exchanges heat with an ambient.

Each is a module here, named as its key in a boundary's section, with a function `law` that takes that key's section.
"""

import importlib
from typing import Any

from simmerx.solvers.equations.exchange import Law


def surface_law(kind: str, section: Any) -> Law:
    """The law that a section such as `convection = { ... }` states."""
    return importlib.import_module(f"{__name__}.{kind}").law(section)
