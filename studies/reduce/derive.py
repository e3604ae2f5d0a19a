"""From a field case to its network, and the two runs that compare them."""

from collections.abc import Callable
from typing import Any

from simmerx.model.case import Case
from simmerx.runtime.errors import SimmerxError, SolveError
from simmerx.runtime.mpi import alone
from simmerx.solvers.solution import Solution
from simmerx.solvers.solver import Solver
from simmerx.studies.reduce.conduction import add_conduction
from simmerx.studies.reduce.errors import output_errors, region_errors
from simmerx.studies.reduce.field import Field
from simmerx.studies.reduce.loads import add_loads
from simmerx.studies.reduce.network import Network, parameters_in
from simmerx.studies.reduce.outputs import Outputs
from simmerx.studies.reduce.partition import partition
from simmerx.studies.reduce.reduction import Reduction


def derive(
    case: Case, nodes: int | None, tolerance: float, progress: Callable[[float], None]
) -> tuple[Reduction, tuple[Solution, Solution]]:
    """Also gives the field's solution and the network's, to draw."""
    source = Field(case, lambda fraction: progress(0.8 * fraction))
    network = Network(source, partition(source, nodes if nodes is None else int(nodes)))
    add_loads(network)
    add_conduction(network)
    sections = network.sections | {"outputs": Outputs(network).written}
    notes = [*network.notes, *_prune_parameters(sections, case)]
    if nodes is not None and len(network.nodes) < nodes:
        notes.append(
            f"The network has {len(network.nodes)} of the {nodes} nodes that were asked for: the field is too even "
            "or its mesh too coarse for more, or its fixed temperatures need several at once."
        )
    title = f"{case.title or 'A field'}, lumped"
    field = source.solution
    try:
        lumped = Case.from_data({"title": title} | {k: v for k, v in sections.items() if v}, case.scope.folder)
        # Steps that land on the field's leave no interpolation in the comparison.
        recorded = {"time.record": field.history["time"][1:]} if field.history else {}
        compared = Solver(alone()).solve(lumped.with_values(recorded))
        plain = Solver(alone()).solve(lumped)
    except SimmerxError as error:
        remedy = "Try another number of nodes, or keep the field model."
        raise SolveError(f"the field solves, but its network does not: {str(error).splitlines()[0]}", remedy) from error
    progress(1.0)
    notes += [f"The field: {text}" for text in field.warnings]
    notes += [f"The network: {text}" for text in plain.warnings if text not in field.warnings][:5]
    result = Reduction(
        lumped,
        {name: tuple(network.regions_of(node)) for node, name in enumerate(network.nodes)},
        output_errors(source, compared, plain),
        region_errors(network, compared),
        tolerance,
        (field.timings["solve"], plain.timings["solve"]),
        field.statistics["unknowns"],
        (field.history, plain.history),
        tuple(dict.fromkeys(notes)),
    )
    return result, (field, plain)


def _prune_parameters(sections: dict[str, Any], case: Case) -> list[str]:
    """A parameter of the geometry would be changed in vain, so it stays only if the network also uses it."""
    parameters = sections["parameters"]
    used = parameters_in({name: part for name, part in sections.items() if name != "parameters"}, parameters)
    sections["parameters"] = {name: value for name, value in parameters.items() if name in used}
    boxes = [boundary.written_keys().get("where") for boundary in case.boundaries.values()]
    if both := sorted(used & parameters_in([case.written_at("geometry"), boxes], parameters)):
        return [f"The network's sizes are those of this geometry, and will not follow {', '.join(both)}."]
    return []
