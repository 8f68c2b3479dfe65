"""This module makes the arrays that a year works with, and that no checkpoint needs."""

import numpy as np

from deterministic._life_table.programs import engine_rates
from deterministic._runtime.jit import aligned
from ibm._engines.formulas import formulas_for, weather_for
from ibm._engines.plan import Plan
from ibm._kernels import layout as L
from ibm._kernels.animals.litters import LONGEST_TABLE
from ibm._kernels.random.streams import WORDS
from ibm._kernels.random.uniforms import BLOCK, BUFFER_LENGTH
from ibm._kernels.replicates import FIRST_SUMS
from ibm._kernels.steps.year import YearRates
from ibm._kernels.workspace import Workspace


def workspace_for(plan: Plan) -> Workspace:
    life, program = plan.life, engine_rates(plan.life.structure).program
    rates = YearRates(*(np.zeros(len(group)) for group in program.outputs))
    assert rates._fields == engine_rates(life.structure).names
    broods, longest = len(rates.litter_size), max(LONGEST_TABLE, 9 * life.classes.number, len(rates.among))
    return Workspace(
        formulas_for(plan),
        weather_for(plan, range(0), 0),
        rates._replace(pup_survival=rates.pup_survival.reshape(broods, *life.classes.shape[2:])),
        L.Litters(
            means=np.full(broods, -1.0),
            lengths=np.zeros(broods, np.int64),
            chances=np.zeros((broods, LONGEST_TABLE)),
            shares=np.ones(broods),
            sums=np.zeros((broods, LONGEST_TABLE)),
            heads=np.zeros((broods, LONGEST_TABLE + 2), np.uint16),
        ),
        L.Scratch(
            room=np.zeros(1, L.ROOM),
            tallies=np.zeros(4, np.int64),
            occupied=np.zeros(life.classes.number + 1, np.int32),
            totals=np.zeros(max(FIRST_SUMS, plan.setting.sums.number)),
            words=np.zeros(WORDS, np.uint64),
            shorts=aligned(np.zeros(BUFFER_LENGTH, np.uint16)),
            position=np.zeros(2, np.int64),
            picks=aligned(np.zeros(BLOCK, np.int64)),
            block=aligned(np.zeros(BLOCK, np.int32)),
            groups=L.SireGroups(
                *(np.zeros(longest, kind) for kind in (np.int64, np.int64, float, float, float, np.uint16))
            ),
            counts=np.zeros((6, longest + 24), np.int64),
            chances=np.zeros((4, longest + 24)),
            class_counts=np.zeros((len(plan.setting.life.older), plan.setting.start.class_counts.shape[1]), np.int64),
        ),
    )
