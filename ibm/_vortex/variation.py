"""This module turns Vortex's environmental variation into variables of the environment.

Each year a population has a normal score for breeding, one for survival and one for K. Every rate that varies takes
the quantile of its score.
"""

import math
from typing import Any

from ibm._vortex.draft import Value, as_chance, factor
from ibm._vortex.project import Inputs
from ibm._vortex.species import Rate

_FEWEST_TRIALS_OF_A_NORMAL = 25
_MEANINGS = {
    "breeding": "This is high in years that are good for breeding.",
    "survival": "This is high in years that are good for survival.",
    "room": "This is high in years with a high K. In Vortex its correlation with breeding is minus EVldcorrelation.",
}


class Variation:
    """This adds variables to the draft as rates ask for them. `species` has the inputs of `SpeciesDescription`."""

    def __init__(self, species: Inputs) -> None:
        self.species, self.draft = species, species.draft
        self._varying: dict[tuple[Any, ...], Value] = {}

    def _breeding_with_survival(self) -> float:
        if self.species.text("EVconcordance") and not self.species.text("EVldcorrelation"):  # an older format
            return float(self.species.is_on("EVconcordance"))
        return self.species.number("EVldcorrelation", -1, 1)

    def _normal(self, name: str, comment: str, follows: dict[str, float]) -> str:
        if not self.draft.has(f"environment.{name}"):
            keys = {"follows": follows} if follows else {}
            self.draft.add_table(f"environment.{name}", comment, mean=0, sd=1, **keys)
        return name

    def score(self, deme: int, kind: str) -> str:
        """Return the name of a population's normal score for `breeding`, `survival` or `room`."""
        between = self.species.number("EVcorrelation", 0, 1) if len(self.draft.demes) > 1 else 0.0
        within, follows = 0.0 if kind == "breeding" else self._breeding_with_survival(), {}
        if within:
            follows[self.score(deme, "breeding")] = within if kind == "survival" else -within
        if weight := math.sqrt(between * (1 - within**2)):
            comment = f"All populations share this part of their score for {kind}, which gives EVcorrelation."
            follows[self._normal(f"shared_{kind}_score", comment, {})] = weight
        return self._normal(self.draft.name_in(deme, f"{kind}_score"), _MEANINGS[kind], follows)

    def varying(self, rate: Rate, deme: int, kind: str, name: str) -> Value:
        """Return a population's yearly `rate` of `breeding` or `survival`. A new variable is given the `name`."""
        if rate.sd == 0 or rate.mean in (0, 1):
            return rate.mean
        if (rate, deme, kind) not in self._varying:
            self._varying[rate, deme, kind] = self._new(rate, self.score(deme, kind), self.draft.name_in(deme, name))
        return self._varying[rate, deme, kind]

    def _new(self, rate: Rate, score: str, name: str) -> str:
        (mean, sd), yearly = rate, f"yearly_{name}"
        if isinstance(mean, str) or isinstance(sd, str):
            self.draft.differs(
                "A rate that is a function varies among years as a normal, cut evenly to stay between 0 and 1. Where "
                "its variation is wide, Vortex draws a binomial share with the same mean."
            )
        elif round(mean * (1 - mean) / sd**2) < _FEWEST_TRIALS_OF_A_NORMAL:
            keys = {"mean": mean, "sd": min(sd, math.sqrt(mean * (1 - mean))), "follows": {score: 1}}
            comment = "Vortex draws so wide a variation as a binomial share."
            self.draft.add_table(f"environment.{yearly}", comment, law="binomial", **keys)
            return yearly
        usual = f"mean_{name}"
        self.draft.set("parameters", usual, as_chance(mean), "It varies as a normal, cut evenly to stay from 0 to 1.")
        drawn = f"{usual} + {factor(sd)} * {score}"
        self.draft.set("parameters", yearly, f"min(1, 2 * {usual}, max(0, 2 * {usual} - 1, {drawn}))")
        return yearly
