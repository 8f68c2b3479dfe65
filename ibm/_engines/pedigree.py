"""This module writes up the journal as the pedigree's tables: `census`, `lifetimes` and `litters`."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._schema.experiments import MOST_KIN
from deterministic._schema.population import has_traits, kinds_of
from ibm._engines.ensemble import Ensemble
from ibm._engines.families import ancestry_or_empty, kinship_in_book
from ibm._engines.kinship import kinship_state, new_kinship, restored_kinship, with_room
from ibm._engines.memory import recycled
from ibm._engines.plan import State
from ibm._kernels import layout as L
from ibm._kernels.animals import pedigree as kernel


class Pedigree:
    """This keeps a record of each living animal. Founders and released animals have the parents -1."""

    def __init__(self, ensemble: Ensemble, state: State | None) -> None:
        self.ensemble, self.scenario, classes = ensemble, ensemble.plan.scenario, ensemble.plan.life.classes
        self.progress = state["pedigree_progress"].copy() if state else np.zeros(1, kernel.PROGRESS)
        self.animals = state["pedigree_animals"] if state else np.zeros(0, kernel.ANIMAL)
        self.kinship = restored_kinship(new_kinship(), state) if state and "kinship" in state else new_kinship()
        self.book, self.founders_kinship = ancestry_or_empty(self.scenario), kinship_in_book(self.scenario)[1]
        self.kinship = with_room(self.kinship, len(self.founders_kinship.matrix))
        parts = np.unravel_index(np.arange(classes.number), classes.shape)
        self.parts = dict(zip(("deme", "age", "sex", "genotype"), parts))

    def state(self) -> State:
        related = self.progress["related"][0]
        animals, matrix = kinship_state(self.kinship, self.animals) if related else (self.animals, {})
        return {"pedigree_animals": animals, "pedigree_progress": self.progress} | matrix

    def _empty_arrays(self, entries: int) -> kernel.PedigreeArrays:
        def rows_for(names: tuple[str, ...], rows: int) -> kernel.AnimalRows:
            integers = recycled((len(names), rows), np.int64)
            traits = np.empty((2, rows if has_traits(self.scenario) else 0))
            return kernel.AnimalRows(integers, recycled((rows,), np.int64), recycled((rows,)), traits)

        animals = np.empty(
            (2, 2 * max(len(self.animals), min(entries, len(self.ensemble.animals.genes)))), kernel.ANIMAL
        )
        animals[0, : len(self.animals)] = self.animals
        self.progress[["side", "entry", "census", "lifetimes", "litters"]] = 0
        return kernel.PedigreeArrays(
            self.progress,
            animals,
            self.parts["age"] + (not self.ensemble.plan.life.structure.built_in),
            -1 if self.scenario.model == "clonal" else MOST_KIN,
            rows_for(kernel.CENSUS, entries),
            rows_for(kernel.LIFETIMES, entries + len(self.animals)),
            recycled((len(kernel.LITTERS), entries), np.int64),
            self.founders_kinship,
            self.book.ages,
        )

    def _columns(self, table: kernel.AnimalRows, names: tuple[str, ...], rows: int) -> dict[str, Any]:
        """Return the columns of the first `rows` of a table, with words for the codes of sex, genotype and deme."""
        sexes = {"clonal": ["none"], "wright-fisher": ["hermaphrodite"]}.get(self.scenario.model, ["female", "male"])

        def labelled(part: str, words: Any) -> Any:
            codes = pd.Categorical.from_codes(self.parts[part], list(words))
            return pd.Categorical.from_codes(codes.codes.take(table.classes[:rows]), dtype=codes.dtype, validate=False)

        integers = dict(zip(names, table.integers[:, :rows]))
        columns: dict[str, Any] = {
            name: integers.pop(name) for name in ("replicate", "year", "id", "mother", "father") if name in integers
        }
        columns |= {"sex": labelled("sex", sexes), "genotype": labelled("genotype", kinds_of(self.scenario))}
        columns |= {"trait": table.traits[0, :rows]} if has_traits(self.scenario) else {}
        columns |= {"breeding_value": table.traits[1, :rows]} if self.scenario.trait else {}
        columns |= {"deme": labelled("deme", self.scenario.demes)} if self.scenario.demes else {}
        columns |= {"inbreeding": table.inbreeding[:rows]} | integers
        if ids := self.book.ids:
            columns["studbook_id"] = pd.Categorical.from_codes(
                np.where(columns["id"] < len(ids), columns["id"], -1), ids
            )
        return columns

    def tables(self) -> dict[str, pd.DataFrame]:
        """Empty the ensemble's journal into the three tables."""
        trace, progress, scenario = self.ensemble.trace, self.progress[0], self.scenario
        assert trace is not None
        entries = int(trace.numbers[L.ENTRIES])
        arrays = self._empty_arrays(entries)
        while not kernel.read_journal(
            trace.journal, entries, trace.traits, self.ensemble.plan.schedule, arrays, self.kinship
        ):
            self.kinship = with_room(self.kinship, len(self.kinship.matrix) + 1)
        self.animals, trace.numbers[L.ENTRIES] = arrays.animals[progress["side"], : progress["alive"]].copy(), 0
        census = self._columns(arrays.census, kernel.CENSUS, progress["census"])
        lifetimes = self._columns(arrays.lifetimes, kernel.LIFETIMES, progress["lifetimes"])
        lifetimes["alive"] = lifetimes["alive"] > 0
        litters: dict[str, Any] = dict(zip(kernel.LITTERS, arrays.litters[:, : progress["litters"]]))
        if not scenario.life and getattr(scenario.parameters, "litter_size", None) is None:
            # This model has no litter size: its litters are only a way to draw the survivors, so `born` is left empty.
            litters["born"] = pd.arrays.IntegerArray(litters["born"], litters["born"] >= 0)
        tables = {"census": census, "lifetimes": lifetimes, "litters": litters}
        return {name: pd.DataFrame(columns, copy=False) for name, columns in tables.items()}
