"""A forecast reads the limit's orbit at the scenario's size, where less than one animal or copy counts as none."""

import numpy as np
import pandas as pd

from deterministic._life_table.founders import founding_census
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import kinds_of
from ibm._engines.extinction import ONE_ANIMAL
from ibm._engines.founders import founding_numbers
from ibm._scenario.scenario import Scenario


class Forecast:
    """This forecast follows the animals of one population, and the copies of each allele or clone."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.gone: dict[str, int] = {}  # This is the first year in which each amount is under one.
        self.last: dict[str, float] = {}
        self.least: dict[str, float] = {}
        # Rounding may have given the founders one of these, so a loss counts only once the limit has had one too.
        self.awaited = set(self.among_founders())

    @property
    def began_varied(self) -> bool:
        """Return whether the founders have both alleles, or several clones."""
        return len({*self.among_founders()} - {"animals"}) > 1

    def among_founders(self) -> list[str]:
        """Return the names of the amounts of which the founders have any."""
        scenario = self.scenario
        kinds = founding_census(life_table_of(scenario)).sum(axis=(0, 1, 2))
        if scenario.model == "clonal":
            numbers = dict(zip((f"clone {kind}" for kind in kinds_of(scenario)), kinds))
        else:
            numbers = {"A": kinds[1:].sum(), "a": kinds[:2].sum()}
        return [name for name, number in (numbers | {"animals": kinds.sum()}).items() if number]

    def _amounts(self, block: pd.DataFrame) -> dict[str, Array]:
        """Return each followed amount at size 1, for every year in a block of the orbit."""
        scenario = self.scenario
        heads = block[list(life_table_of(scenario).heads)]
        amounts = {"animals": heads.to_numpy().sum(axis=1)}
        if scenario.model == "clonal":
            return amounts | {f"clone {kind}": block[f"clone_{kind}"].to_numpy() for kind in kinds_of(scenario)}
        shares = np.column_stack([block.get(f"p_{head}", block["p"]) for head in heads])
        return amounts | {
            name: 2 * np.nansum(heads * share, axis=1) for name, share in (("A", shares), ("a", 1 - shares))
        }

    def watch(self, block: pd.DataFrame) -> None:
        """Take in the next block of the orbit."""
        for name, amounts in self._amounts(block).items() if len(block) else ():
            numbers = amounts * self.scenario.individuals.size
            self.last[name] = numbers[-1]
            under = numbers < ONE_ANIMAL
            if name in self.awaited and not under.all():
                self.awaited.remove(name)
                self.gone.pop(name, None)
                self.least.pop(name, None)
                under[: under.argmin()] = False
            if under.any():
                self.least[name] = min(self.least.get(name, 1.0), numbers[under].min())
                self.gone.setdefault(name, int(block["year"].iloc[under.argmax()]))

    def _is_gone(self, name: str) -> bool:
        """Return whether an amount is lost for good.

        Releases bring anything back, and mutation an allele. Nor does a slight dip end a lone carrier's line.
        """
        returns = name in ("A", "a") and (self.scenario.individuals.allele_mutation or self.least.get(name, 1) > 0.5)
        return self.last[name] < ONE_ANIMAL if self.scenario.release or returns else name in self.gone

    def losses(self) -> list[str]:
        """Return the names of all that the orbit loses for good, the earliest first."""
        return sorted(filter(self._is_gone, self.last), key=lambda name: (self.gone[name], self.last[name]))

    def recovers(self, name: str) -> bool:
        """Return whether the orbit ends with at least one animal or copy of that name."""
        return bool(self.last[name] >= ONE_ANIMAL)


class TwoSpeciesForecast(Forecast):
    """This forecast follows the prey and the predators, and no alleles."""

    def among_founders(self) -> list[str]:
        return [name for name, number in zip(("predators", "prey"), founding_numbers(self.scenario)) if number]

    def _amounts(self, block: pd.DataFrame) -> dict[str, Array]:
        return {species: block[species].to_numpy() for species in ("prey", "predators")}
