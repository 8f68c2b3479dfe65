"""The tables of every fox and litter."""

from typing import Any

import numpy as np
import pandas as pd

from deterministic._runtime.jit import Array
from deterministic._schema.population import kinds_of
from ibm._engines.ensemble import Ensemble
from ibm._engines.kinship import MOST_KIN, kin_state, new_kin, restored_kin, with_room
from ibm._engines.plan import State
from ibm._kernels import layout as L
from ibm._kernels.animals import pedigree as F

_NO_TRAITS = np.empty(0)


class Pedigree:
    """The living foxes, in the pen's order. Founders and the released are unrelated, and have the parents -1."""

    def __init__(self, herd: Ensemble, state: State | None) -> None:
        self.herd, self.scenario, classes = herd, herd.plan.scenario, herd.plan.life.classes
        self.marks = state["marks"].copy() if state else np.zeros(1, F.MARKS)
        self.foxes = state["foxes"] if state else np.zeros(0, F.FOX)
        self.kin = restored_kin(new_kin(), state, "") if state and "kinship" in state else new_kin()
        parts = np.unravel_index(np.arange(classes.number), classes.shape)
        self.parts = dict(zip(("deme", "age", "sex", "genotype"), parts))

    def state(self) -> State:
        kinship = kin_state(self.kin, len(self.foxes), "") if self.marks["related"][0] else {}
        return {"foxes": self.foxes, "marks": self.marks} | kinship

    def _blank(self, entries: int, traits: bool) -> F.Family:
        def sheet(names: tuple[str, ...], rows: int) -> F.Sheet:
            whole = np.empty((len(names), rows), np.int64)
            return F.Sheet(whole, np.empty(rows, np.int64), np.empty(rows), np.empty(rows * traits))

        foxes = np.empty((2, max(len(self.foxes), min(entries, len(self.herd.animals.genes)))), F.FOX)
        foxes[0, : len(self.foxes)] = self.foxes
        self.marks[["side", "entry", "trait", "census", "lifetimes", "litters"]] = 0
        return F.Family(
            self.marks,
            foxes,
            self.parts["age"] + (not self.herd.plan.life.structure.built_in),
            -1 if self.scenario.model == "clonal" else MOST_KIN,
            sheet(F.CENSUS, entries),
            sheet(F.LIFETIMES, entries + len(self.foxes)),
            np.empty((len(F.LITTERS), entries), np.int64),
        )

    def _described(self, sheet: F.Sheet, names: tuple[str, ...], rows: int) -> dict[str, Any]:
        """With words for the codes of sex, genotype and deme."""
        sexes = {"clonal": ["none"], "wright-fisher": ["hermaphrodite"]}.get(self.scenario.model, ["female", "male"])

        def worded(part: str, words: Any) -> Any:
            codes = pd.Categorical.from_codes(self.parts[part], list(words))
            return pd.Categorical.from_codes(codes.codes.take(sheet.classes[:rows]), dtype=codes.dtype, validate=False)

        whole = dict(zip(names, sheet.whole[:, :rows]))
        columns: dict[str, Any] = {
            name: whole.pop(name) for name in ("replicate", "year", "id", "mother", "father") if name in whole
        }
        columns |= {"sex": worded("sex", sexes), "genotype": worded("genotype", kinds_of(self.scenario))}
        columns |= {"trait": sheet.traits[:rows]} if self.scenario.traits else {}
        columns |= {"deme": worded("deme", self.scenario.demes)} if self.scenario.demes else {}
        return columns | {"inbreeding": sheet.inbreeding[:rows]} | whole

    def tables(self, traits: Array = _NO_TRAITS) -> dict[str, pd.DataFrame]:
        """Of the years in the herd's journal, whose foxes have these `traits`."""
        trace, marks, scenario = self.herd.trace, self.marks[0], self.scenario
        assert trace is not None
        entries = int(trace.numbers[L.ENTRIES])
        family = self._blank(entries, bool(scenario.traits))
        self.kin = with_room(self.kin, 0, 2 * min(MOST_KIN, family.foxes.shape[1]))
        while not F.read_journal(trace.journal, entries, traits, self.herd.plan.schedule, family, self.kin):
            self.kin = with_room(self.kin, len(self.kin.matrix) + 1, 0)
        self.foxes, trace.numbers[L.ENTRIES] = family.foxes[marks["side"], : marks["alive"]].copy(), 0
        census = self._described(family.census, F.CENSUS, marks["census"])
        lifetimes = self._described(family.lifetimes, F.LIFETIMES, marks["lifetimes"])
        lifetimes["alive"] = lifetimes["alive"] > 0
        litters: dict[str, Any] = dict(zip(F.LITTERS, family.litters[:, : marks["litters"]]))
        if not scenario.life and getattr(scenario.parameters, "litter_size", None) is None:
            litters["born"] = pd.arrays.IntegerArray(
                litters["born"], litters["born"] >= 0
            )  # only a way to draw survivors
        tables = {"census": census, "lifetimes": lifetimes, "litters": litters}
        return {name: pd.DataFrame(columns, copy=False) for name, columns in tables.items()}
