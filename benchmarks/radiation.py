"""View factors, a melting front, and a day of the flask."""

import json
import sys
import time

from benchmarks.measure import ROOT, Bench, Command


def radiation(bench: Bench) -> None:
    """The view factors of 20,000 facets in 3D; Neumann's problem; and the flask's 24 hours. None with the check."""

    def own(name: str) -> Command:
        return [sys.executable, "-m", "benchmarks.radiation", name]

    views, front, flask = bench.time({name: own(name) for name in ("view factors", "neumann", "flask")})
    bench.at_least("facets", views.found["facets"], 20_000)
    bench.accurate("error of Shapiro's view factor", views.found["there"] - 0.1156206, 1e-3 * 0.1156206)
    bench.at_most("seconds for the view factors and the solve", views.seconds, 30)
    bench.at_most("GB for them", views.memory / 1e9, 2)
    bench.accurate("error of Neumann's front, in m", front.found["front"] - 0.03398, 0.005 * 0.03398)
    bench.at_most("seconds for Neumann's problem", front.seconds, 3)
    bench.accurate("the flask's ledger", flask.found["imbalance"], 1e-6)
    bench.at_most("seconds for the flask", flask.seconds, 5)


if __name__ == "__main__":
    import simmerx
    from simmerx.solvers.solver import Solver

    files = {"view factors": "studies/verification/shapiro", "neumann": "studies/verification/neumann"}
    case = simmerx.load(ROOT / f"{files.get(sys.argv[1], 'examples/flask')}.toml")
    if sys.argv[1] == "view factors":  # thin plates, so that it is the faces that cost
        thin = {"geometry.blocks.0.z": [-0.01, 0], "geometry.blocks.1.z": [1, 1.01]}
        case = case.with_values(thin | {"mesh": {"size": 0.0155, "order": 1}, "enclosures.view.patches": 2400})
    solver = Solver()
    solver.domain(case)
    started, cpu = time.perf_counter(), time.process_time()
    found = solver.solve(case)
    times = {"seconds": time.perf_counter() - started, "cpu": time.process_time() - cpu}
    assert found.problem is not None
    radiating = [each.meter.quadrature for each in found.problem.system.accounts if hasattr(each.meter, "quadrature")]
    facets = sum(len(getattr(each, "elements", ())) for each in radiating)
    print(json.dumps(times | found.outputs | {"imbalance": found.ledger.imbalance, "facets": facets}))
