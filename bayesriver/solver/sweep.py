"""Walks a plan's segments downstream, and back up for the adjoint. The same compiled code serves every model.

A plan is two arrays. Its integers hold the sizes below, where each table starts, and then these tables:

    zones     the slot of each parameter, for each zone
    derived   (slot, formula, zone, where its data starts), for each source value that moves with the parameters;
              or (slot, REGRESSION, the ratio's slot, where its exponent is)
    segments  (zone, end of its links, end of its terms)
    links     the segment above
    terms     (entry, slot): adds weight times value to the start, mass, rise or areal flux of a variable
    outputs   (segment, formula, zone, where its data starts)

Slots run through the inputs, a constant 1, and the derived values.
"""

from __future__ import annotations

import math
from typing import Any

from bayesriver.solver.native import count_one, invoke, shift
from bayesriver.solver.routine import (
    BACKWARD_SIGNATURE,
    FAILED,
    FAILURES,
    FORWARD_SIGNATURE,
    HEADER,
    INPUTS,
    OUT_OF_ROOM,
    OUTPUTS,
    OWN,
    compiled,
)

(VARIABLES, PARAMETERS, OXYGEN, COEFFICIENTS, STEP_SIZE, MOST_STEPS, ZONES, DERIVED, SEGMENTS) = range(
    HEADER, HEADER + 9
)
(AT_ZONES, AT_DERIVED, AT_SEGMENTS, AT_LINKS, AT_TERMS, AT_OUTPUTS) = range(SEGMENTS + 1, SEGMENTS + 7)
(AT_COEFFICIENTS, AT_SHARES, AT_WEIGHTS, AT_DATA) = range(AT_OUTPUTS + 1, AT_OUTPUTS + 5)
ADVANCE, RETREAT, FORMULA, FORMULA_BACK = range(OWN, OWN + 4)
REGRESSION = -1

# The tape starts with the count of steps, or FAILED. Then come the slots' values, the zones' parameters, one
# segment's four entries, and for each segment its end state, its next step in days and its count of steps.


def tape_size(inputs: int, variables: int, parameters: int, zones: int, derived: int, segments: int) -> int:
    return 1 + inputs + 1 + derived + zones * parameters + 4 * variables + segments * (variables + 2)


@compiled(FORWARD_SIGNATURE)
def forward(table: Any, plan: Any, reals: Any, x: Any, y: Any, tape: Any, room: int) -> int:
    n, width, inputs = plan[VARIABLES], plan[PARAMETERS], plan[INPUTS]
    values = shift(tape, 1)
    parameters = shift(values, inputs + 1 + plan[DERIVED])
    entries = shift(parameters, plan[ZONES] * width)
    ends = shift(entries, 4 * n)
    steps = shift(ends, plan[SEGMENTS] * (n + 2))
    data, shares, weights = shift(reals, plan[AT_DATA]), shift(reals, plan[AT_SHARES]), shift(reals, plan[AT_WEIGHTS])
    links, terms = shift(plan, plan[AT_LINKS]), shift(plan, plan[AT_TERMS])
    for i in range(inputs):
        values[i] = x[i]
    values[inputs] = 1.0
    for i in range(plan[ZONES] * width):
        parameters[i] = x[plan[plan[AT_ZONES] + i]]
    for i in range(plan[DERIVED]):
        row, value = shift(plan, plan[AT_DERIVED] + 4 * i), shift(values, inputs + 1 + i)
        if row[1] == REGRESSION:
            value[0] = x[row[2]] ** data[row[3]]
        else:
            invoke(table[FORMULA], (row[1], ends, shift(parameters, row[2] * width), shift(data, row[3]), value))
        value[0] *= x[row[0]]

    link = term = total = 0
    oxygen, step_size = plan[OXYGEN], plan[STEP_SIZE]
    for segment in range(plan[SEGMENTS]):
        row, end = shift(plan, plan[AT_SEGMENTS] + 3 * segment), shift(ends, segment * (n + 2))
        for i in range(4 * n):
            entries[i] = 0.0
        end[n] = shift(ends, links[link] * (n + 2))[n] if link < row[1] else 0.0
        while link < row[1]:
            above = shift(ends, links[link] * (n + 2))
            for i in range(n):
                entries[i] += shares[2 * link + (i == oxygen)] * above[i]
            link += 1
        while term < row[2]:
            entries[terms[2 * term]] += weights[term] * values[terms[2 * term + 1]]
            term += 1
        coefficients = shift(reals, plan[AT_COEFFICIENTS] + segment * plan[COEFFICIENTS])
        most = plan[MOST_STEPS] - total
        free = room // step_size - total if room else -1
        zone, record = shift(parameters, row[0] * width), shift(steps, total * step_size if room else 0)
        taken = invoke(table[ADVANCE], (entries, zone, coefficients, reals, end, record, free, most))
        if taken == OUT_OF_ROOM:
            return OUT_OF_ROOM
        if taken == FAILED:
            total = FAILED
            break
        end[n + 1] = taken
        total += taken

    for i in range(plan[OUTPUTS] if total != FAILED else 0):
        row = shift(plan, plan[AT_OUTPUTS] + 4 * i)
        end, zone = shift(ends, row[0] * (n + 2)), shift(parameters, row[2] * width)
        invoke(table[FORMULA], (row[1], end, zone, shift(data, row[3]), shift(y, i)))
        if not math.isfinite(y[i]):
            total = FAILED
    tape[0] = total
    if total == FAILED:
        count_one(table[FAILURES])
        for i in range(plan[OUTPUTS]):
            y[i] = math.nan
    return total


@compiled(BACKWARD_SIGNATURE)
def backward(table: Any, plan: Any, reals: Any, x: Any, tape: Any, y_bar: Any, x_bar: Any, scratch: Any) -> int:
    n, width, inputs, total = plan[VARIABLES], plan[PARAMETERS], plan[INPUTS], int(tape[0])
    if total == FAILED:
        for i in range(inputs):
            x_bar[i] = math.nan
        return FAILED
    at_parameters = 2 + inputs + plan[DERIVED]
    at_entries = at_parameters + plan[ZONES] * width
    at_ends = at_entries + 4 * n
    at_steps = at_ends + plan[SEGMENTS] * (n + 2)
    for i in range(at_steps):
        scratch[i] = 0.0
    values_bar, entries_bar = shift(scratch, 1), shift(scratch, at_entries)
    data, shares, weights = shift(reals, plan[AT_DATA]), shift(reals, plan[AT_SHARES]), shift(reals, plan[AT_WEIGHTS])
    links, terms = shift(plan, plan[AT_LINKS]), shift(plan, plan[AT_TERMS])

    for i in range(plan[OUTPUTS]):
        if y_bar[i] != 0.0:
            row = shift(plan, plan[AT_OUTPUTS] + 4 * i)
            end, zone = at_ends + row[0] * (n + 2), at_parameters + row[2] * width
            state = (row[1], shift(tape, end), shift(tape, zone), shift(data, row[3]))
            invoke(table[FORMULA_BACK], (*state, y_bar[i], shift(scratch, end), shift(scratch, zone)))

    oxygen = plan[OXYGEN]
    for segment in range(plan[SEGMENTS] - 1, -1, -1):
        row, end = shift(plan, plan[AT_SEGMENTS] + 3 * segment), at_ends + segment * (n + 2)
        taken = int(tape[end + n + 1])
        total -= taken
        idle = True
        for i in range(n):
            idle &= scratch[end + i] == 0.0
        if idle:
            continue
        zone, record = at_parameters + row[0] * width, shift(tape, at_steps + total * plan[STEP_SIZE])
        coefficients = shift(reals, plan[AT_COEFFICIENTS] + segment * plan[COEFFICIENTS])
        bars = (shift(scratch, end), entries_bar, shift(scratch, zone))
        invoke(table[RETREAT], (shift(tape, zone), coefficients, record, taken, *bars))
        for link in range(row[-2] if segment else 0, row[1]):
            above = shift(scratch, at_ends + links[link] * (n + 2))
            for i in range(n):
                above[i] += shares[2 * link + (i == oxygen)] * entries_bar[i]
        for term in range(row[-1] if segment else 0, row[2]):
            values_bar[terms[2 * term + 1]] += weights[term] * entries_bar[terms[2 * term]]

    for i in range(plan[DERIVED]):
        row, bar = shift(plan, plan[AT_DERIVED] + 4 * i), values_bar[inputs + 1 + i]
        if bar != 0.0 and row[1] == REGRESSION:
            values_bar[row[0]] += bar * x[row[2]] ** data[row[3]]
            values_bar[row[2]] += bar * tape[2 + inputs + i] * data[row[3]] / x[row[2]]
        elif bar != 0.0:
            zone = at_parameters + row[2] * width
            state = (row[1], tape, shift(tape, zone), shift(data, row[3]))
            invoke(table[FORMULA], (*state, scratch))
            values_bar[row[0]] += bar * scratch[0]
            invoke(table[FORMULA_BACK], (*state, bar * x[row[0]], entries_bar, shift(scratch, zone)))
    for i in range(inputs):
        x_bar[i] = values_bar[i]
    for i in range(plan[ZONES] * width):
        x_bar[plan[plan[AT_ZONES] + i]] += scratch[at_parameters + i]
    return 0
