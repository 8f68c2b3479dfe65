"""A released scenario keeps its meaning where its author chose a name that Lagopus has since come to use."""

import pandas as pd
import pytest

import ibm

NEW_NAMES = ["male_pool", "max_litters", "dispersal_survival", "quota", "ceiling", "extinction", "litters", "surplus"]
NEW_NAMES += ["uncertain", "observed", "fit"]
SMALL = {"run.years": 5, "run.replicates": 4, "run.seed": 1}


def tables(name, section, value):
    life = {"max_age": 3, "litter_size": 4, "survival": f"0.3 + {name}", "dispersal": 0.2}
    scenario = {"model": "life-table", "demes": ["east", "west"], "life": life, "initial": {"animals": {"1": 30}}}
    return scenario | {section: {name: value}}


@pytest.mark.parametrize("name", NEW_NAMES)
def test_a_parameter_wins_in_formulas_and_short_keys_and_sets_no_rate(name):
    theirs, plain = (
        ibm.run(tables(word, "parameters", 0.1), set=SMALL | {word: 0.2, f"{word}.AA": 0.3}, plot=False)
        for word in (name, "bonus")
    )
    pd.testing.assert_frame_equal(theirs.trajectories, plain.trajectories)
    pd.testing.assert_frame_equal(theirs.limit, plain.limit)


@pytest.mark.parametrize("name", ["litters", "gene_diversity", "females_east", "male_pool"])
def test_a_variable_keeps_its_column_and_ours_takes_a_suffix(name):
    changes = SMALL | {"inbreeding.lethal_equivalents": 0, "life.male_pool": 0.5, "extinction": "one-sex"}
    state = {"start": 0.2, "next": 0.25}
    theirs, plain = (ibm.run(tables(word, "environment", state), set=changes, plot=False) for word in (name, "bonus"))
    renamed = theirs.trajectories.rename(columns={name: "bonus", f"{name}_built_in": name})
    pd.testing.assert_frame_equal(renamed, plain.trajectories)
    assert theirs.facts == plain.facts


def test_a_deme_may_have_the_name_of_a_new_rate():
    def orbit(deme):
        life = {"max_age": 3, "litter_size": 4, "survival": f"0.3 + 0.2 * {deme}", "dispersal": 0.2}
        scenario = {"model": "life-table", "demes": ["east", deme], "life": life, "initial": {"animals": {"1": 30}}}
        return ibm.map(scenario, set={"years": 3}, plot=False).orbit.to_numpy().tolist()

    assert orbit("dispersal_survival") == orbit("west")
