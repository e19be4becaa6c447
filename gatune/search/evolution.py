"""One seeded genetic algorithm: ask for genomes, tell their fitness."""

import math
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from gatune.search.genes import Gene, Genome, expressed
from gatune.search.operators import OPERATORS, Settings

PROGRESS = 1e-6  # a smaller rise in fitness counts as a stall


class State(NamedTuple):
    """Everything that the next generation depends on. Never changed, only replaced."""

    generation: int  # the last one scored; 0 is the random start
    ranked: list[Genome]
    fitness: list[float]
    improved: int  # the generation of the last progress
    best: tuple[float, Genome] | None  # kept apart, as it is lost without elites
    random: Any


class Evolution:
    def __init__(
        self, genes: Sequence[Gene], settings: Settings, seed: int, starts: Sequence[Genome] = ()
    ) -> None:
        self.genes, self.settings, self.starts = genes, settings, list(starts)
        self.rng = random.Random(seed)
        self.operators = OPERATORS[settings.operators](genes, settings, self.rng)
        self.state = State(-1, [], [], 0, None, self.rng.getstate())

    @property
    def done(self) -> bool:
        state, stall = self.state, self.settings.stall
        last = self.settings.generations if self.genes else 0
        return state.generation >= last or bool(
            stall and state.generation - state.improved >= stall
        )

    def restore(self, state: State) -> None:
        self.state = state
        self.rng.setstate(state.random)

    def ask(self) -> list[Genome]:
        if self.state.ranked:
            return self.operators.breed(self.state.ranked, self.state.generation)
        starts = self.starts[: self.settings.population // 2]
        return starts + [
            tuple(gene.decode(self.rng.random()) for gene in self.genes)
            for _ in range(self.settings.population - len(starts))
        ]

    def tell(self, genomes: list[Genome], fitness: list[float]) -> None:
        """Higher is fitter. Anything but a finite number ranks last."""
        old = self.state
        fitness = [value if math.isfinite(value) else -math.inf for value in fitness]
        if self.operators.keeps_parents:
            genomes, fitness = old.ranked + genomes, old.fitness + fitness
        order = sorted(range(len(genomes)), key=fitness.__getitem__, reverse=True)
        if self.operators.keeps_parents:
            order = self._varied(order, genomes)
        top, best, improved = fitness[order[0]], old.best, old.improved
        if best is None or top > best[0] + PROGRESS:
            improved = old.generation + 1
        if best is None or top > best[0]:
            best = top, genomes[order[0]]
        ranked, fitness = [genomes[i] for i in order], [fitness[i] for i in order]
        self.state = State(old.generation + 1, ranked, fitness, improved, best, self.rng.getstate())

    def _varied(self, order: list[int], genomes: list[Genome]) -> list[int]:
        """The survivors. A copy gives way to anything new."""
        firsts = {expressed(self.genes, genomes[i]): i for i in reversed(order)}
        unique = set(firsts.values())
        return sorted(order, key=lambda i: i not in unique)[: self.settings.population]
