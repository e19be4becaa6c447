"""How one generation breeds the next. Populations are ranked, best first."""

import math
import random
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from deap import tools

from gatune.search.genes import Gene, Genome, expressed

SETTLING = 25  # generations


@dataclass(frozen=True)
class Settings:
    population: int = 50
    generations: int = 500
    elites: int = 2
    crossover_fraction: float = 0.8
    mutation_scale: float = 1.0
    mutation_shrink: float = 1.0
    stall: int | None = None
    operators: str = "paper"


def _private(operator: Any, rng: random.Random) -> Callable[..., Any]:
    """A DEAP operator that draws from `rng`, leaving the global `random` to its owner."""
    names = {**operator.__globals__, "random": rng}
    return types.FunctionType(operator.__code__, names, argdefs=operator.__defaults__)


class _Rank:
    """What the roulette sees of an individual: 1/√rank, positive whatever its score."""

    __slots__ = ("fitness", "index", "values")

    def __init__(self, index: int) -> None:
        self.index, self.values, self.fitness = index, (1 / math.sqrt(index + 1),), self

    def __lt__(self, other: "_Rank") -> bool:
        return self.index > other.index


class Paper:
    """MATLAB's `ga`, which the paper used: each child is an elite, a crossover or a mutant."""

    keeps_parents = False

    def __init__(self, genes: Sequence[Gene], settings: Settings, rng: random.Random) -> None:
        self.genes, self.settings, self.rng = genes, settings, rng
        self.ranks = [_Rank(index) for index in range(settings.population)]
        self.roulette = _private(tools.selRoulette, rng)
        self.scatter = _private(tools.cxUniform, rng)
        self.gaussian = _private(tools.mutGaussian, rng)

    def breed(self, ranked: list[Genome], niches: list[int], generation: int) -> list[Genome]:
        s = self.settings
        crossed = math.floor(s.crossover_fraction * (s.population - s.elites) + 0.5)
        parents = self.select(ranked, s.population - s.elites + crossed)
        children = ranked[: s.elites]
        for a, b in zip(parents[:crossed], parents[crossed : 2 * crossed], strict=True):
            children.append(a if a == b else tuple(self.scatter(list(a), list(b), 0.5)[0]))
        sigma = s.mutation_scale * max(0, 1 - s.mutation_shrink * generation / s.generations)
        for parent in parents[2 * crossed :]:
            (moves,) = self.gaussian([0.0] * len(parent), 0, sigma, 1)
            children.append(self.moved(parent, moves))
        return children

    def select(self, ranked: list[Genome], count: int) -> list[Genome]:
        return [ranked[rank.index] for rank in self.roulette(self.ranks, count)]

    def moved(self, genome: Genome, moves: Sequence[float]) -> Genome:
        return tuple(
            gene.decode(gene.encode(value) + move) if move else value
            for gene, value, move in zip(self.genes, genome, moves, strict=True)
        )


class Differential(Paper):
    """For many genes and few evaluations.

    Steps lead from a worse individual towards a better one, so they shrink as the population
    agrees. Children compete with their parents, no child repeats another, and the best of
    every niche goes on breeding.
    """

    keeps_parents = True

    def breed(self, ranked: list[Genome], niches: list[int], generation: int) -> list[Genome]:
        seen = {expressed(self.genes, genome) for genome in ranked}
        leaders = first_of_each(niches)
        # The top comes first; once it has had time to settle, the other niches get half.
        share = 0.1 if generation < SETTLING else 0.5
        children = []
        for _ in ranked:
            # Mostly the better of several spins: with few evaluations, effort must go to the top.
            place = min(rank.index for rank in self.roulette(self.ranks, 3))
            if self.rng.random() < share:
                place = self.rng.choice(leaders)
            for _attempt in range(10):
                child = self._child(ranked[place], ranked)
                if (key := expressed(self.genes, child)) not in seen:
                    break
            seen.add(key)
            children.append(child)
        return children

    def _child(self, parent: Genome, ranked: list[Genome]) -> Genome:
        rng, genes = self.rng, self.genes
        kind = rng.random()
        if kind < 0.4:
            better, worse = (ranked[i] for i in sorted(rng.sample(range(len(ranked)), 2)))
            factor = rng.uniform(0.3, 1.0)
            moves = [
                factor * (gene.encode(u) - gene.encode(v))
                if gene.scale != "choice" and all(map(gene.counts, (parent, better, worse)))
                else 0.0
                for gene, u, v in zip(genes, better, worse, strict=True)
            ]
            return self.moved(parent, moves)
        if kind < 0.55:
            return tuple(self.scatter(list(parent), list(self.select(ranked, 1)[0]), 0.5)[0])

        # A gene or two, by a step of any size from fine to the whole range.
        live = [i for i, gene in enumerate(genes) if gene.counts(parent)]
        moves = [0.0] * len(genes)
        for i in rng.sample(live, min(len(live), rng.choice((1, 1, 2, 3)))):
            sigma = 1 if genes[i].scale == "choice" else 10 ** rng.uniform(-1.5, -0.2)
            moves[i] = self.gaussian([0.0], 0, sigma * self.settings.mutation_scale, 1)[0][0]
        return self.moved(parent, moves)


def first_of_each(niches: Sequence[int]) -> list[int]:
    """Where each niche first appears."""
    return [niches.index(niche) for niche in dict.fromkeys(niches)]


OPERATORS = {"paper": Paper, "differential": Differential}
