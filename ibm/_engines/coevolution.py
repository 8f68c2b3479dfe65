"""This module runs one replicate of the coevolution model."""

import math

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._schema.population import by_year, period_of
from ibm._engines.founders import founding_numbers, founding_traits
from ibm._engines.memory import BYTES_TRACED
from ibm._engines.plan import Job, Plan, PopulationTooLarge, State
from ibm._engines.trait_recorder import TraitRecorder
from ibm._kernels.random.streams import new_stream
from ibm._kernels.replicates import WHEN_SEALED
from ibm._kernels.traits import coevolution
from ibm._scenario.scenario import Scenario

_TIME, _PREY_SPLIT, _PREDATOR_SPLIT, _PREY_GONE, _PREDATORS_GONE = range(5)


def rates_in(scenario: Scenario, year: int) -> coevolution.CoevolutionRates:
    """Return the parameters that hold in this year, scaled for the compiled step."""
    values_now = {name: float(values[year % len(values), 0]) for name, values in by_year(scenario).items()}
    choices, size = scenario.parameters, scenario.individuals.size

    def height(width: str) -> float:
        return 1.0 if choices.kernels == "peak" else 1 / (values_now[width] * math.sqrt(2 * math.pi))

    meetings = values_now.pop("interaction") * height("capture_width") / size
    resources = values_now.pop("capacity") * height("resource_width") * size
    values_now["crowding"] = values_now["prey_growth"] * height("competition_width") / resources
    values_now["predation"] *= meetings
    values_now["conversion"] *= meetings
    return coevolution.CoevolutionRates(
        **values_now,
        rank=choices.prey_deaths == "rank",
        worst_fed=choices.predator_deaths == "worst-fed",
        sexual=choices.reproduction == "sexual",
    )


class CoevolutionReplicate:
    def __init__(self, plan: Plan, job: Job, memory: float) -> None:
        self.plan, self.first, self.memory, self.recorder = plan, job.first, memory, TraitRecorder(plan, job.first)
        self.rates, self.cyclic, self.done = rates_in(plan.scenario, 0), period_of(plan.scenario) > 1, False
        if job.state:
            self.words, self.clock = job.state["words"].copy(), job.state["clock"].copy()
            self.prey = job.state["prey"], job.state["prey_males"]
            self.predators = job.state["predators"], job.state["predator_males"]
            return
        start = plan.scenario.initial
        self.words, self.clock = new_stream(plan.key, job.first), np.array([0.0, *[np.nan] * 4])
        self.predators, self.prey = (
            (founding_traits(number, mean, start.trait_spread), np.arange(number) % 2 == 1)
            for number, mean in zip(founding_numbers(plan.scenario), (start.predator_trait, start.prey_trait))
        )
        self._note()

    @property
    def year(self) -> int:
        return round(self.clock[_TIME])

    @property
    def is_full(self) -> bool:
        return self.recorder.is_full

    def state(self) -> State:
        names = ("words", "clock", "prey", "prey_males", "predators", "predator_males")
        return dict(zip(names, (self.words, self.clock, *self.prey, *self.predators)))

    def _note(self) -> None:
        prey, predators = self.prey[0], self.predators[0]
        for gone, traits in ((_PREY_GONE, prey), (_PREDATORS_GONE, predators)):
            if len(traits) == 0 and math.isnan(self.clock[gone]):
                self.clock[gone] = self.year
        self.recorder.note(self.year, self.rates.mating_range, prey, predators)

    def live_a_year(self) -> None:
        if self.cyclic:
            self.rates = rates_in(self.plan.scenario, self.year)
        self.prey, self.predators, fitted = coevolution.live(
            self.words, self.rates, self.prey, self.predators, self.clock, self.year + 1.0, self.memory / BYTES_TRACED
        )
        if not fitted:
            raise PopulationTooLarge(f"more animals than {self.memory / 1e9:.3g} GB of memory can hold")
        self._note()
        sealed = self.plan.stop == WHEN_SEALED and not np.isnan(self.clock[[_PREY_SPLIT, _PREY_GONE]]).all()
        self.done = sealed or self.year == self.plan.schedule.years

    def tables(self) -> dict[str, pd.DataFrame]:
        clock: Array = self.clock
        fate = "extinct" if not len(self.prey[0]) else "coexisting" if len(self.predators[0]) else "predators-extinct"
        outcome = {
            "replicate": [self.first],
            "fate": fate,
            "extinction_year": pd.array([clock[_PREY_GONE]], "Int64"),
            "predator_extinction_year": pd.array([clock[_PREDATORS_GONE]], "Int64"),
            "prey_split_time": clock[_PREY_SPLIT].round(9),
            "predator_split_time": clock[_PREDATOR_SPLIT].round(9),
        }
        tables = {"trajectories": self.recorder.rows(), "replicates": pd.DataFrame(outcome)[: int(self.done)]}
        return tables | self.recorder.pictures()
