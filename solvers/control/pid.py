"""A PID controller: continuous or sampled, with limits, anti-windup, a filtered derivative and pulses."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simmerx.model.sections.controllers import Pid
from simmerx.model.sections.time import SteadyStart, Time
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.stateful import Clock, Reading
from simmerx.solvers.equations.system import System

_SHORTEST_PULSE = 1e-6  # of the period: a pulse or a gap that is shorter is left out
_AT_LIMIT, _OFF_SETPOINT = 1e-7, 1e-4  # of the demand's scale
_SAME_INSTANT = 1e-9  # of a period


class Controller(Clock):
    """Its unknowns are its demand, its integral term and its filtered sensor; a sampled one holds these itself.

    `resolution` is the change of the sensor that matters as much as one kelvin. While `steady` is set, it gives its
    mean, whatever its samples and pulses.
    """

    saved = ("primed", "integral", "filtered", "demand", "next_sample", "next_pulse", "pulse_end", "pulsing")

    def __init__(self, name: str, settings: Pid, system: System, resolution: float, time: Time | None) -> None:
        steady = time is None
        self.name, self.key, self.settings, self.steady = name, f"controllers.{name}", settings, steady
        self._gain, (self._low, self._high) = settings.gain.value, settings.bounds
        self._integral_gain = self._gain / settings.integral_time if settings.integral_time else 0.0
        scale = min(abs(self._gain) * resolution, self._high - self._low) or self._high - self._low
        start = self.limited(0.0)
        self.scale, self.output = scale, None
        if time is None or isinstance(time.initial, SteadyStart) or not settings.sample:
            self.output = system.add_block(self.key, 1, scale=scale, initial=start, algebraic=True, instant=True)
        continuous = settings.sample is None and not steady
        self._integral = self._filtered = None
        if continuous and self._integral_gain:
            self._integral = system.add_block(f"{self.key}.integral", 1, scale=scale)
        if continuous and settings.derivative_time:
            self._filtered = system.add_block(f"{self.key}.filtered", 1, scale=resolution)
        self.blocks = [each for each in (self.output, self._integral, self._filtered) if each is not None]
        self._is_new = False  # whether the integral's unknown has yet to take up what was held
        self.primed = False  # whether the filter has been set to the sensor
        # What a sampled controller holds, and the times at which the next sample and pulses are due.
        self.integral, self.filtered, self.demand = 0.0, 0.0, start
        self.next_sample = self.next_pulse = 0.0
        self.pulse_end, self.pulsing = 0.0, False
        self._shortfall = 0.0  # the error that a limit leaves in a steady state

    def limited(self, demand: float) -> float:
        return min(max(demand, self._low), self._high)

    def value(self, T: NDArray) -> float:
        """What its name stands for."""
        if not self.steady and self.settings.pwm:
            return self._high if self.pulsing else self._low
        return self._demand(T)

    def _demand(self, T: NDArray) -> float:
        if self.output is None or (self.settings.sample and not self.steady):
            return self.demand
        demand, slack = self.scale * T[self.output.rows.start], _AT_LIMIT * self.scale
        return self._low if demand < self._low + slack else self._high if demand > self._high - slack else demand

    def _error(self, sensor: float, time: float) -> float:
        return float(self.settings.setpoint({"t": time})) - sensor

    def balance(
        self, T: NDArray, time: float, outputs: Mapping[str, float], shift: float, base: NDArray | None
    ) -> list[tuple[float, float]]:
        """Per block, in its own unit: the content, and its rate or what is lacking. `base` is per block too."""
        settings, sensor = self.settings, outputs[self.settings.sensor]
        own, *states = (block.scale * T[block.rows.start] for block in self.blocks)
        error = self._error(sensor, time)
        demand = self._gain * error
        if self.steady:
            # An integral stands still only where the error is zero, or at a limit.
            demand += self.limited(own) if self._integral_gain else 0.0
            targets = [own] * (self._integral is not None) + [sensor] * (self._filtered is not None)
            return [(0.0, aim - now) for aim, now in zip([self.limited(demand), *targets], [own, *states], strict=True)]
        if settings.sample:
            return [(0.0, self.demand - own)]
        rows = []
        if self._filtered is not None:
            slope = (sensor - states[-1]) / settings.filter_time if self.primed else 0.0
            demand -= self._gain * (settings.derivative_time or 0.0) * slope
            rows.append((states[-1], slope))
        if self._integral is not None:
            rate = self._integral_gain * error
            if base is not None:
                rate = shift * self._unwound(rate / shift, demand + base[1])
            elif not self._unwound(rate, demand + states[0]):
                rate = 0.0
            demand += states[0]
            rows.insert(0, (states[0], rate))
        return [(0.0, self.limited(demand) - own), *rows]

    def _unwound(self, gain: float, demand: float) -> float:
        """So much of a gain of the integral as does not push this demand past a limit."""
        return min(max(self._high - demand, 0.0), gain) if gain > 0 else max(min(self._low - demand, 0.0), gain)

    def take_up(self, T: NDArray) -> None:
        """Give the integral's unknown, in place, what the controller held before it had one."""
        if self._is_new and self._integral is not None:
            T[self._integral.rows], self._is_new = self.integral / self._integral.scale, False

    @property
    def needs_priming(self) -> bool:
        return not self.primed and self._filtered is not None

    def prime(self, T: NDArray, outputs: Mapping[str, float]) -> None:
        """Start the filter at the sensor, in place, so that the start gives no kick."""
        if not self.primed and self._filtered is not None:
            T[self._filtered.rows] = outputs[self.settings.sensor] / self._filtered.scale
            self.primed = True

    def is_saturated(self, T: NDArray) -> bool:
        """Whether its demand is at a limit."""
        return self._demand(T) in (self._low, self._high)

    def leave_steady(self, T: NDArray) -> None:
        """Go on from this steady state with no bump."""
        self.demand = self._demand(T)
        self.integral, self.steady = self.demand if self._integral_gain else 0.0, False

    @property
    def due(self) -> float:
        times = [self.next_sample] if self.settings.sample else []
        if self.settings.pwm:
            times.append(min(self.pulse_end, self.next_pulse) if self.pulsing else self.next_pulse)
        return min(times, default=math.inf)

    def tick(self, reading: Reading) -> bool:
        settings, now, before = self.settings, reading.time, self.value(reading.T)
        if settings.sample and now >= self.next_sample:
            self._sample(reading.outputs[settings.sensor], now, settings.sample)
            self.next_sample = _next_multiple(now, settings.sample)
        if settings.pwm and now >= self.next_pulse:
            duty = (self._demand(reading.T) - self._low) / (self._high - self._low)
            self.next_pulse, self.pulsing = _next_multiple(now, settings.pwm), duty > _SHORTEST_PULSE
            self.pulse_end = self.next_pulse - (1 - duty) * settings.pwm * (1 - duty > _SHORTEST_PULSE)
        if settings.pwm and now >= self.pulse_end:
            self.pulsing = False
        return self.value(reading.T) != before

    def _sample(self, sensor: float, time: float, period: float) -> None:
        """The integral by forward differences and the derivative by backward ones, after Åström and Hägglund."""
        settings, error = self.settings, self._error(sensor, time)
        if not np.isfinite(error):
            raise InputError(f"its error is not a finite number at {time:.4g} s", "Correct the expression.", self.key)
        slope = (sensor - self.filtered) / (settings.filter_time + period) if self.primed else 0.0
        self.filtered, self.primed = sensor - settings.filter_time * slope, True
        demand = self._gain * (error - (settings.derivative_time or 0.0) * slope) + self.integral
        self.demand = self.limited(demand)
        self.integral += self._unwound(self._integral_gain * error * period, demand)

    def save(self) -> dict[str, Any]:
        return super().save() | {"blocks": [each.name for each in self.blocks]}

    def restore(self, state: Mapping[str, Any]) -> None:
        """The controller may have gained or lost a term, or its samples, since."""
        super().restore(state)
        self.demand, self.integral = self.limited(self.demand), self.integral if self._integral_gain else 0.0
        self._is_new = self._integral is not None and self._integral.name not in state["blocks"]
        if not self.settings.sample:
            self.primed = self.primed and self._filtered is not None and self._filtered.name in state["blocks"]

    def accept(self, reading: Reading, duration: float) -> None:
        if not self.settings.sample and not self.steady:
            self.demand = self._demand(reading.T)
            self.integral, self.filtered = (
                float(each.values(reading.T)[0]) if each else 0.0 for each in (self._integral, self._filtered)
            )
        if self.steady and self._integral_gain and self.is_saturated(reading.T):
            self._shortfall = self._error(reading.outputs[self.settings.sensor], 0.0)

    def warnings(self) -> Iterator[str]:
        if abs(self._gain * self._shortfall) > _OFF_SETPOINT * self.scale:
            yield (
                f"{self.key}: it stands at a limit, and '{self.settings.sensor}' stays {abs(self._shortfall):.4g} "
                f"{'under' if self._shortfall > 0 else 'over'} its setpoint, in SI. Check the gain's sign."
            )


def _next_multiple(time: float, period: float) -> float:
    return period * (math.floor(time / period + _SAME_INSTANT) + 1)
