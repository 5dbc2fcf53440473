"""Nodal analysis in the time domain, by Dommel's method as in EMTP."""

import numpy as np

from pqml_synth._jit import jit

COLUMNS = ("start", "end", "resistance", "inductance", "elastance", "source", "closes", "opens", "knee", "flux")
LEAKAGE = 1e-9  # to ground from every node, so that an isolated star point has a voltage
_MOTOR_STEPS = 32  # between updates of a motor's slip
_UP_TO_SPEED = 0.05  # slip


@jit
def simulate(
    table: np.ndarray,
    state: np.ndarray,
    motors: np.ndarray,
    nodes: int,
    emf: np.ndarray,
    first_time: float,
    step: float,
    voltage_probes: np.ndarray,
    current_probes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, steps = table.shape[1], emf.shape[1]
    start, end = table[0].astype(np.uint32), table[1].astype(np.uint32)
    resistance, closes, opens, knee, flux = table[2], table[6], table[7], table[8], table[9]
    coil, capacitor = table[3] * (2 / step), table[4] * (step / 2)
    current, coil_voltage, capacitor_voltage = state[0], state[1], state[2]
    sources, switches, closed = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    source_count, switch_count = 0, 0
    for b in range(count):
        closed[b] = closes[b] == -np.inf
        if table[5, b] >= 0:
            sources[source_count], source_count = b, source_count + 1
        if not closed[b] or opens[b] < np.inf:
            switches[switch_count], switch_count = b, switch_count + 1
    conductance, drive, before, across = np.zeros(count), np.zeros(count), current.copy(), np.zeros(count)
    injection, voltage, impedance = np.zeros(nodes), np.zeros(nodes), np.zeros((nodes, nodes))
    slips, finished = np.ones(len(motors)), np.full(count, np.inf)
    voltages, currents = np.zeros((len(voltage_probes), steps)), np.zeros((len(current_probes), steps))

    for n in range(1, steps):
        now = first_time + (n - 1) * step
        switched = False
        for b in switches[:switch_count]:
            crossed = closed[b] and before[b] * current[b] < 0
            if knee[b] > 0 and now + step / 2 >= closes[b]:
                if crossed:  # the core has left saturation
                    closed[b], switched = False, True
                elif not closed[b]:
                    flux[b] += (voltage[start[b]] - voltage[end[b]]) * step
                    if abs(flux[b]) > knee[b]:
                        flux[b], closed[b], switched = np.sign(flux[b]) * knee[b], True, True
            elif crossed and now >= opens[b]:
                closed[b], finished[b], switched = False, now, True
            elif not closed[b] and finished[b] == np.inf and now + step / 2 >= closes[b]:
                closed[b], switched = True, True
            if not closed[b]:
                current[b] = coil_voltage[b] = 0.0
        changed = switched or n == 1
        for m in range(len(motors) if n % _MOTOR_STEPS == 0 else 0):
            b = int(motors[m, 0])
            if closed[b]:
                # The rotor branch is Rr / slip, and the load's torque grows with the square of the speed.
                squares = (current[b] ** 2 + current[b + 1] ** 2 + current[b + 2] ** 2) / 1.5
                torque = squares * motors[m, 2] / slips[m] / motors[m, 4] - 0.8 * (1 - slips[m]) ** 2
                slips[m] = min(max(slips[m] - torque * _MOTOR_STEPS * step / (2 * motors[m, 3]), 0.01), 1.0)
                for phase in range(3):
                    resistance[b + phase] = motors[m, 1] + motors[m, 2] / slips[m]
                if slips[m] < _UP_TO_SPEED:
                    finished[b] = min(finished[b], now)
                changed = True
        if changed:
            for b in range(count):
                conductance[b] = 1 / (resistance[b] + coil[b] + capacitor[b]) if closed[b] else 0.0
            _invert_network(start, end, conductance, impedance)

        # The trapezoidal rule would ring for ever after a switch. Two half steps of backward Euler damp that, and
        # use the same matrix.
        past = 0.0 if switched else 1.0
        for half in range(2 if switched else 1):
            for b in range(count):
                before[b] = current[b]
                drive[b] = (coil[b] - past * capacitor[b]) * current[b] + past * coil_voltage[b] - capacitor_voltage[b]
            for b in sources[:source_count]:
                phase = int(table[5, b])
                drive[b] += (emf[phase, n - 1] + emf[phase, n]) / 2 if switched and half == 0 else emf[phase, n]
            for node in range(nodes):
                injection[node] = voltage[node] = 0.0
            for b in range(count):
                injection[start[b]] -= conductance[b] * drive[b]
                injection[end[b]] += conductance[b] * drive[b]
            for column in range(1, nodes):
                for node in range(nodes):
                    voltage[node] += impedance[column, node] * injection[column]
            for b in range(count):
                across[b] = voltage[start[b]] - voltage[end[b]]
            for b in range(count):
                current[b] = conductance[b] * (across[b] + drive[b])
                coil_voltage[b] = coil[b] * (current[b] - before[b]) - past * coil_voltage[b]
                capacitor_voltage[b] += capacitor[b] * (current[b] + past * before[b])
        for k in range(len(voltage_probes)):
            voltages[k, n] = voltage[voltage_probes[k]]
        for k in range(len(current_probes)):
            currents[k, n] = current[current_probes[k]]
    return voltages, currents, finished


@jit
def _invert_network(start: np.ndarray, end: np.ndarray, conductance: np.ndarray, matrix: np.ndarray) -> None:
    """Fill `matrix` with the inverse of the nodal conductances. The row and column of ground are zero."""
    nodes = len(matrix)
    for i in range(nodes):
        for j in range(nodes):
            matrix[i, j] = LEAKAGE if i == j else 0.0
    for b in range(len(conductance)):
        matrix[start[b], start[b]] += conductance[b]
        matrix[end[b], end[b]] += conductance[b]
        matrix[start[b], end[b]] -= conductance[b]
        matrix[end[b], start[b]] -= conductance[b]
    for i in range(nodes):
        matrix[0, i] = matrix[i, 0] = 0.0
    for i in range(1, nodes):  # Gauss-Jordan; a conductance matrix needs no pivoting
        scale = 1 / matrix[i, i]
        matrix[i, i] = 1.0
        for j in range(nodes):
            matrix[i, j] *= scale
        for row in range(1, nodes):
            factor = matrix[row, i]
            if row != i and factor != 0:
                matrix[row, i] = 0.0
                for j in range(nodes):
                    matrix[row, j] -= factor * matrix[i, j]
