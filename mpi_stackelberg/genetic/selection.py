"""Linear scaling and elitist expected-value selection (the paper's 3.2)."""

from ..model.arrays import Array, Floats
from ..runtime.jit import kernel
from ..runtime.streams import shuffle, uniform


@kernel
def scale(values: Floats, multiple: float, fitness: Floats) -> None:
    """Scale linearly to mean 1, with the best at `multiple` unless that takes one below 0."""
    least = values[0]
    most = values[0]
    total = 0.0
    for value in values:
        least = min(least, value)
        most = max(most, value)
        total = total + value
    mean = total / len(values)
    slope = 0.0
    if least < mean < most:
        slope = min((multiple - 1) / (most - mean), 1 / (mean - least))
    for index in range(len(values)):
        fitness[index] = max(0.0, 1 + slope * (values[index] - mean))


@kernel
def select(fitness: Floats, elite: int, chosen: Array, state: Array) -> None:
    """Put the elite first, and fill the other places by expected counts, in random order.

    Evenly spaced pointers give each individual the whole part of its expected count, and one
    more place with the chance of the fraction.
    """
    total = 0.0
    for value in fitness:
        total += value
    spacing = total / (len(chosen) - 1)
    pointer = uniform(state) * spacing
    index = 0
    covered = fitness[0]
    for place in range(1, len(chosen)):
        while covered <= pointer and index < len(fitness) - 1:
            index += 1
            covered += fitness[index]
        chosen[place] = index
        pointer += spacing
    chosen[0] = elite
    shuffle(state, chosen[1:])
