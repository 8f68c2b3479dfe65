"""A report supplies the parts of a run's facts and answer that depend on the model."""

from typing import Any

import pandas as pd

from deterministic._life_table.names import genotype_matters
from deterministic._models.registry import life_table_of
from deterministic._models.uncertain import drawn_names
from deterministic._schema.population import calendar_origin, column_name, first_year, has_weather, kinds_of, last_year
from ibm._engines.founders import founding_numbers
from ibm._scenario.scenario import Scenario
from ibm._statistics.intervals import t_interval
from ibm._studies.run.forecast import Forecast, TwoSpeciesForecast
from ibm._studies.wording import number_in_words, percent, year_in_words


def _asks_about_alleles(scenario: Scenario) -> bool:
    """Return whether a rate depends on genotype, or the scenario as written says anything of the alleles."""
    if scenario.life is None:
        return True
    life, given = life_table_of(scenario), scenario._given
    return (
        genotype_matters(life.structure)
        or bool(life.structure.mutation)
        or life.mutants is not None
        or any(founders.kind is not None for founders in life.founders)
        or any("p" in section for section in (given.get("initial", {}), *given.get("release", {}).values()))
    )


class Report:
    """This report tells of one population. Its `forecast` must watch the limit's orbit before it is asked to speak."""

    forecast_type = Forecast

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.forecast = scenario, self.forecast_type(scenario)
        self.tells_of_alleles = _asks_about_alleles(scenario)
        self._after = f"{scenario.name}: after {scenario.run.years:,} year{'s' * (scenario.run.years > 1)}"
        if calendar_origin(scenario) is not None:
            self._after += f", in {year_in_words(scenario, last_year(scenario))}"
        usual = " ".join(
            ["at the medians"] * bool(drawn_names(scenario)) + ["in ordinary years"] * has_weather(scenario)
        )
        self._predicts = f"The deterministic model predicts{f', {usual},' * bool(usual)}"

    def summary_facts(self, last: pd.Series) -> dict[str, float]:
        """Return the facts that the model takes from the `last` row of the summary."""
        scenario = self.scenario
        if not (scenario.trait and scenario.prey):
            return {}
        prey, trait = (column_name(scenario, name) for name in ("prey", "prey_trait"))
        facts = t_interval("mean_prey", last[f"{prey}_mean"], last[f"{prey}_sd"], scenario.run.replicates)
        return facts | {"mean_prey_trait": last[f"{trait}_mean"]}

    def lead(self, facts: dict[str, Any], last: pd.Series) -> str:
        """Return the answer's first lines, which say what became of the animals. `last` is the summary's last row."""
        scenario = self.scenario
        founders = f"{(number := founding_numbers(scenario)[0]):,} founder{'s' * (number != 1)}"
        life = life_table_of(scenario)
        if scenario._fitted:
            mean = scenario.individuals.size * sum(life.numbers[0, group.amount.index] for group in life.founders)
            founders = f"a mean of {number_in_words(mean)} in {year_in_words(scenario, first_year(scenario))}"
        elif any(key.startswith("initial.animals") for key in life.founders_formulas) and drawn_names(scenario):
            founders += " at the medians"
        if facts["extinct"] == 1:
            return f"{self._after}, every population{f' of {founders}' * (not life.replicates_differ)} has died out."
        fates = f"{percent(facts['extinct'])} of populations are extinct"
        if scenario.release:  # Releases begin an extinct population again.
            fates = f"{percent(facts['ever_extinct'])} of populations have died out at least once"
        if self.tells_of_alleles and (self.forecast.began_varied or facts["polymorphic"]):
            kept = "several clones" if scenario.model == "clonal" else "both alleles"
            fates += f", and {percent(facts['polymorphic'])} keep {kept}"
        adults = f" ({last['adults_mean'] / (1 - facts['extinct']):,.0f} adults)" if "juveniles_mean" in last else ""
        animals = f"{number_in_words(facts['final_animals'])} animals{adults}"
        return f"{self._after}, {fates}.\nThe survivors have {animals} on average, from {founders}."

    def prediction(self) -> str:
        """Return a sentence on the fate that the deterministic model predicts at the scenario's size."""
        forecast, predicts, lost = self.forecast, self._predicts, self.forecast.losses()
        if "animals" in lost:
            return f"{predicts} extinction: {self._when_lost('animals', 'animal')}"
        if not self.tells_of_alleles:
            return f"{predicts} that the population is still there."
        if self.scenario.model == "clonal":
            if clones := [kind for kind in kinds_of(self.scenario) if f"clone {kind}" not in lost]:
                return f"{predicts} these clones: {', '.join(clones)}."
            return f"{predicts} that {lost[-1]} is left: all others dip under one animal before it does."
        if not lost:
            return f"{predicts} that both alleles are still there."
        allele, fate = lost[0], "lost" if lost[0] == "A" else "fixed"
        if allele in forecast.among_founders():
            return f"{predicts} that A is {fate}: {self._when_lost(allele, f'copy of {allele}')}"
        if forecast.last[allele] > 0:
            return f"The deterministic model has some {allele}, but the founders, being whole animals, carry none."
        return f"{predicts} that A is {fate}: the founders carry no {allele}."

    def _when_lost(self, name: str, unit: str) -> str:
        recovers = ", though it then recovers" * self.forecast.recovers(name)
        year = year_in_words(self.scenario, self.forecast.gone[name])
        return f"at this size it first has under one {unit} in {year}{recovers}."


class TwoSpeciesReport(Report):
    """This report tells whether prey and predators coexist, and whether the prey split."""

    forecast_type = TwoSpeciesForecast

    def summary_facts(self, last: pd.Series) -> dict[str, float]:
        facts: dict[str, float] = {}
        for name in ("prey", "predators"):
            facts |= t_interval(f"mean_{name}", last[f"{name}_mean"], last[f"{name}_sd"], self.scenario.run.replicates)
        return facts

    def lead(self, facts: dict[str, Any], last: pd.Series) -> str:
        prey, predators = (number_in_words(facts[f"mean_{name}"]) for name in ("prey", "predators"))
        return (
            f"{self._after}, prey and predators coexist in {percent(facts['coexisting'])} of populations, "
            f"and the prey have split in {percent(facts['prey_split'])}.\n"
            f"There are {prey} prey and {predators} predators on average."
        )

    def prediction(self) -> str:
        if not (lost := self.forecast.losses()):
            return f"{self._predicts} that prey and predators coexist."
        species = "prey" if "prey" in lost else "predators"
        return f"{self._predicts} that the {species} die out: {self._when_lost(species, 'of them')}"


_REPORTS = {"coevolution": TwoSpeciesReport}


def report_of(scenario: Scenario) -> Report:
    """Return a new report of the kind that the scenario's model needs."""
    return _REPORTS.get(scenario.model, Report)(scenario)
