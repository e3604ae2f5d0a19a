"""A day's tapping cycle of the example water heater."""

import json
import sys
import time

from benchmarks.measure import ROOT, Bench


def heater(bench: Bench) -> None:
    """The EU's profile XL: 30 draws that end on energy, with a thermostat, on the axisymmetric tank."""
    (day,) = bench.time({"simmerx, a day of profile XL": [sys.executable, "-m", "benchmarks.heater"]})
    bench.accurate("ledger", day.found["imbalance"], 1e-6)
    bench.accurate("error of the energy at the tap, in kWh", day.found["delivered"] - 19.07, 0.04)
    bench.at_most("seconds for the day", day.seconds, 20)


if __name__ == "__main__":
    import simmerx
    from simmerx.studies.heater import rig, standards, tapping

    tank = tapping.Bench(rig.Rig(simmerx.load(ROOT / "examples/tank.toml")), standards.EU, 0.2, standards.EU.cold)
    tank.heat_up()
    started, cpu = time.perf_counter(), time.process_time()
    delivered = tank.day(standards.eu_profiles()["XL"]).delivered / standards.KWH
    times = {"seconds": time.perf_counter() - started, "cpu": time.process_time() - cpu}
    print(json.dumps(times | {"delivered": delivered, "imbalance": tank.run.result().ledger.imbalance}))
