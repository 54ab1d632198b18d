"""The lower GA written with DEAP, as a yardstick. It handles packing rows only."""

import random

import numpy as np
from deap import base, creator, tools

from mpi_stackelberg.model.parameters import Lower

creator.create("Satisfaction", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.Satisfaction)


def evolve(rows, room, shares, start, settings: Lower) -> float:
    """The best least satisfaction found. An individual is an index string, with `bits`."""
    length, columns, gains = rows.shape[1], rows.T.tolist(), shares.T.tolist()

    def create():
        individual, share = (
            creator.Individual(random.sample(range(length), length)),
            random.random(),
        )
        individual.bits = [random.random() < share for _ in range(length)]
        return individual

    def evaluate(individual):
        slack, levels = room.tolist(), start.tolist()
        for index in individual:
            if individual.bits[index]:
                left = [s - a for s, a in zip(slack, columns[index], strict=True)]
                if min(left) >= 0:
                    slack = left
                    levels = [v + g for v, g in zip(levels, gains[index], strict=True)]
        return (min(max(min(levels), 0.0), 1.0),)

    def clone(individual):
        copy = creator.Individual(individual)
        copy.bits = individual.bits[:]
        return copy

    def mate(one, other):
        before = one[:]
        tools.cxPartialyMatched(one, other)
        for old, new in zip(before, one, strict=True):
            if old != new:
                one.bits[new], other.bits[new] = other.bits[new], one.bits[new]

    def mutate(individual):
        if random.random() < settings.inversion:
            tools.mutInversion(individual)
        else:
            individual.bits[random.randrange(length)] ^= True

    population, best = tools.initRepeat(list, create, settings.population), 0.0
    for _ in range(settings.generations + 1):
        values = np.array([evaluate(individual)[0] for individual in population])
        best, mean = max(best, values.max()), values.mean()
        spread = max((values.max() - mean) / (settings.scaling - 1), mean - values.min(), 1e-12)
        for individual, value in zip(population, values, strict=True):
            individual.fitness.values = (max(1 + (value - mean) / spread, 0.0),)
        children = list(
            map(clone, tools.selStochasticUniversalSampling(population, len(values) - 1))
        )
        random.shuffle(children)
        for one, other in zip(children[::2], children[1::2], strict=False):
            if random.random() < settings.crossover:
                mate(one, other)
        for child in children:
            if random.random() < settings.mutation:
                mutate(child)
        population = [clone(tools.selBest(population, 1)[0]), *children]
    return best
