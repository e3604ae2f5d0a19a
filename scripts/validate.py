"""Print the figures of docs/validation.md for the measured objects. The one argument is the folder of their logs."""

import sys
from pathlib import Path

from simmerx.studies.validation.bench_tests import board, pot, rms
from simmerx.studies.validation.tanks import SENSORS, element, standby

for study in (pot, board):
    found = study(Path(sys.argv[1]))
    print(f"{study.__name__}: {', '.join(f'{name} = {value:.4g}' for name, value in found.values.items())}")
    print(f"  fitted to {found.fit_rms:.3f} K rms, and predicted to {found.rms:.3f} K rms")
    for name, errors in found.errors.items():
        print(f"  {name}: {rms(errors):.2f} K rms, {abs(errors).max():.2f} K at most")

for spell, fitted_minutes in ((standby, 121), (element, 0)):
    _, errors, values = spell(Path(sys.argv[1]))
    print(f"{spell.__name__}: {', '.join(f'{name} = {value:.4g}' for name, value in values.items())}")
    for name, column in zip(SENSORS, errors[fitted_minutes:].T, strict=True):
        print(f"  {name}: {rms(column):.2f} K rms, {abs(column).max():.2f} K at most")
