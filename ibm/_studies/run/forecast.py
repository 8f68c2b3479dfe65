"""What the limit's whole orbit means at the scenario's size, where less than one animal or copy is none."""

import numpy as np
import pandas as pd

from deterministic._life_table.founders import founding_census
from deterministic._models.registry import life_table_of
from deterministic._runtime.jit import Array
from deterministic._schema.population import has_weather, kinds_of
from ibm._engines.founders import founding_numbers
from ibm._scenario.scenario import Scenario

_ONE = 1 - 1e-9


class Forecast:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.gone: dict[str, int] = {}  # the first year in which each is under one
        self.last: dict[str, float] = {}
        self.least: dict[str, float] = {}
        self.rising = set(self._among_founders())  # rounding may have given them one, so they count once they reach it

    @property
    def began_varied(self) -> bool:
        """With both alleles, or several clones."""
        return len({*self._among_founders()} - {"animals"}) > 1

    def _among_founders(self) -> list[str]:
        scenario = self.scenario
        if scenario.model == "coevolution":
            return [name for name, number in zip(("predators", "prey"), founding_numbers(scenario)) if number]
        kinds = founding_census(life_table_of(scenario)).sum(axis=(0, 1, 2))
        if scenario.model == "clonal":
            numbers = dict(zip((f"clone {kind}" for kind in kinds_of(scenario)), kinds))
        else:
            numbers = {"A": kinds[1:].sum(), "a": kinds[:2].sum()}
        return [name for name, number in (numbers | {"animals": kinds.sum()}).items() if number]

    def _amounts(self, block: pd.DataFrame) -> dict[str, Array]:
        """At size 1."""
        scenario = self.scenario
        if scenario.model == "coevolution":
            return {species: block[species].to_numpy() for species in ("prey", "predators")}
        heads = block[list(life_table_of(scenario).heads)]
        amounts = {"animals": heads.to_numpy().sum(axis=1)}
        if scenario.model == "clonal":
            return amounts | {f"clone {kind}": block[f"clone_{kind}"].to_numpy() for kind in kinds_of(scenario)}
        shares = np.column_stack([block.get(f"p_{head}", block["p"]) for head in heads])
        return amounts | {name: 2 * np.nansum(heads * own, axis=1) for name, own in (("A", shares), ("a", 1 - shares))}

    def watch(self, block: pd.DataFrame) -> None:
        """The orbit's blocks, in order."""
        for name, amounts in self._amounts(block).items() if len(block) else ():
            numbers = amounts * self.scenario.individuals.size
            self.last[name] = numbers[-1]
            under = numbers < _ONE
            if name in self.rising and not under.all():
                self.rising.remove(name)
                self.gone.pop(name, None)
                self.least.pop(name, None)
                under[: under.argmin()] = False
            if under.any():
                self.least[name] = min(self.least.get(name, 1.0), numbers[under].min())
                self.gone.setdefault(name, int(block["year"].iloc[under.argmax()]))

    def _is_gone(self, name: str) -> bool:
        """Releases bring anything back, and mutation an allele. Nor does a slight dip end a lone carrier's line."""
        returns = name in ("A", "a") and (self.scenario.individuals.allele_mutation or self.least.get(name, 1) > 0.5)
        return self.last[name] < _ONE if self.scenario.release or returns else name in self.gone

    def _when(self, name: str, what: str) -> str:
        if name in ("A", "a") and name not in self._among_founders():
            return f"the founders carry no {name}."
        recovers = ", though it then recovers" * bool(self.last[name] >= _ONE)
        return f"at this size it first has under one {what} in year {self.gone[name]:,}{recovers}."

    def in_words(self, alleles: bool) -> str:
        """Without `alleles`, it speaks of the numbers alone."""
        scenario = self.scenario
        lead = f"The deterministic model predicts{', in ordinary years,' * has_weather(scenario)}"
        gone = sorted(filter(self._is_gone, self.last), key=lambda name: (self.gone[name], self.last[name]))
        if scenario.model == "coevolution":
            if not gone:
                return f"{lead} that prey and predators coexist."
            species = "prey" if "prey" in gone else "predators"
            return f"{lead} that the {species} die out: {self._when(species, 'of them')}"
        if "animals" in gone:
            return f"{lead} extinction: {self._when('animals', 'animal')}"
        if not alleles:
            return f"{lead} that the population is still there."
        if scenario.model == "clonal":
            clones = [kind for kind in kinds_of(scenario) if f"clone {kind}" not in gone]
            return (
                f"{lead} these clones: {', '.join(clones)}."
                if clones
                else f"{lead} that {gone[-1]} is left: all others dip under one animal before it does."
            )
        if gone and gone[0] not in self._among_founders() and self.last[gone[0]] > 0:
            return f"The deterministic model has some {gone[0]}, but the founders, being whole animals, carry none."
        if gone:
            return (
                f"{lead} that A is {'lost' if gone[0] == 'A' else 'fixed'}: {self._when(gone[0], f'copy of {gone[0]}')}"
            )
        return f"{lead} that both alleles are still there."
