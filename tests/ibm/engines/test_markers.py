"""Neutral markers, and the Genepop files that they are read from and written to."""

import numpy as np
import pandas as pd
import pytest
from Bio.PopGen import GenePop

import ibm
from ibm._engines import work
from ibm._kernels.animals import journal
from tests.helpers import ALPHA, CASES, keys, scenario, simulate
from validation.findings import mean_is

TWO_DEMES = keys(demes=["coast", "inland"], life__dispersal=0.02, run__years=12, run__replicates=3, parameters__room=60)
TWO_DEMES |= keys(initial__animals=120)
GENEPOP = """Two shores
first, second
Pop
fox 1 , 0101 100102
fox 2 , 0102
   100100
POP
fox 3 , 0303 000000
"""


@pytest.fixture
def with_file(tmp_path):
    def read(text=GENEPOP, encoding="utf-8", **changes):
        (tmp_path / "foxes.gen").write_bytes(text.encode(encoding))
        return ibm.scenario("island", set=keys(markers__file=str(tmp_path / "foxes.gen"), **changes))

    return read


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("island", {}),
        ("island", TWO_DEMES),
        ("island", {"individuals.mating": "lasting-pairs"}),
        ("island", {"individuals.mating": "promiscuous", "run.pedigree": True}),
        ("helags", {}),
        (CASES / "hunters.toml", {"trait.erosion": False}),
    ],
    ids=range(6),
)
def test_markers_change_no_other_number(source, changes):
    changes = keys(run__years=15, run__replicates=6) | changes
    without = simulate(source, **changes)
    rows, replicates = simulate(source, **changes, markers={"loci": 17, "alleles": 4, "mutation": 0.01})
    for plain, marked in zip(without, (rows, replicates)):
        pd.testing.assert_frame_equal(plain, marked[plain.columns], check_exact=True)
    assert (rows["marker_he"].isna() == (rows["animals"] == 0)).all()


@pytest.mark.parametrize("changes", [{"run.years": 12, "run.replicates": 3}, TWO_DEMES], ids=["one deme", "two"])
def test_the_table_of_markers_follows_the_pedigree_and_gives_the_columns(changes):
    result = ibm.run("island", set=changes | {"markers.loci": 18, "run.pedigree": True}, plot=False)
    for replicate, animals in result.markers.groupby("replicate"):
        census = result.census.query(f"replicate == {replicate} and year == 12")
        assert [*zip(animals["id"], animals["sex"])] == [*zip(census["id"], census["sex"])]
        alleles = animals.filter(like="locus").to_numpy().reshape(len(animals), 18, 2)
        by_id, checked = dict(zip(animals["id"], alleles)), 0
        for pup, *parents in census[["id", "mother", "father"]].to_numpy():
            for side, parent in ((side, parent) for side, parent in enumerate(parents) if parent in by_id):
                checked += 1
                assert (by_id[pup][:, side, None] == by_id[parent]).any(axis=1).all()

        def expected(group):
            return np.mean(
                [1 - (pd.Series(locus.ravel()).value_counts(True) ** 2).sum() for locus in group.swapaxes(0, 1)]
            )

        row = result.trajectories.query(f"replicate == {replicate}").iloc[-1]
        ours = expected(alleles), (alleles[..., 0] != alleles[..., 1]).mean()
        assert checked and (row["marker_he"], row["marker_ho"]) == pytest.approx(ours)
        assert row["marker_alleles"] == pytest.approx(np.mean([len(np.unique(alleles[:, k])) for k in range(18)]))
        if "deme" in animals:
            groups = [alleles[animals["deme"] == deme] for deme in animals["deme"].unique()]
            within = sum(expected(group) * len(group) for group in groups) / len(animals)
            assert row["marker_fst"] == pytest.approx(1 - within / ours[0])
    assert result.facts["final_marker_he"] == pytest.approx(result.summary["marker_he_mean"].iloc[-1])


def test_loci_are_unlinked_and_each_copy_is_passed_on_half_the_time():
    pair = keys(initial__animals={"2": 2}, life__breeding=1, life__litter_size=4000, life__survival=1, parameters=None)
    pair |= keys(markers__loci=40, run__years=1, run__replicates=1)
    coins = ibm.run("island", set=pair, plot=False).markers.query("id > 1").filter(like="locus").to_numpy() % 2
    assert min(mean_is(column, 0.5) for column in coins.T) > ALPHA / 80
    assert np.abs(np.corrcoef(coins.T) - np.eye(80)).max() < 6 / len(coins) ** 0.5  # 3,160 pairs at 2e-9 each


def test_where_the_pieces_of_a_run_end_changes_no_marker(monkeypatch):
    changes = keys(markers={"loci": 5, "alleles": 3, "mutation": 0.02}, run__years=60, run__replicates=4)
    changes |= keys(individuals__size=40, individuals__mating="lasting-pairs", run__workers=1, run__record_every=7)
    whole = ibm.run("island", set=changes, plot=False)
    assert whole.trajectories["animals"].mean() * 60 > journal.FULL / 4
    monkeypatch.setattr(work, "_ANIMAL_YEARS_A_PIECE", 10**6)
    cut = ibm.run("island", set=changes, plot=False)
    assert len([*(cut.folder / "trajectories").iterdir()]) > len([*(whole.folder / "trajectories").iterdir()])
    for table in ("trajectories", "markers"):
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(cut, table), check_exact=True)


def test_a_sweeps_cell_has_the_markers_of_a_run():
    changes = keys(markers__loci=4, run__years=8, run__replicates=5)
    table = ibm.sweep("island", {"parameters.room": [40, 50, 60, 70]}, set=changes, plot=False).sweep
    facts = ibm.run("island", set=changes | {"parameters.room": 60}, plot=False).facts
    assert table.loc[2, ["final_marker_he", "final_marker_ho"]].tolist() == [
        facts["final_marker_he"],
        facts["final_marker_ho"],
    ]


@pytest.mark.filterwarnings("ignore::ibm.ScenarioWarning")
def test_each_deme_draws_from_its_own_population_and_else_from_all(with_file):
    still = keys(run__years=1, run__replicates=1, life__breeding=0, life__survival=1, initial__animals={"1": 4000})
    animals = ibm.run(with_file(**still, demes=["coast", "inland"]), plot=False).markers
    coast, inland = (rows for _, rows in animals.groupby("deme", observed=True))
    assert set(coast["locus_1_mother"]) == {1, 2} and set(inland["locus_1_father"]) == {3}
    assert mean_is(coast["locus_1_father"] == 1, 0.75) > ALPHA < mean_is(inland["locus_2_mother"] == 100, 0.75)
    assert mean_is(ibm.run(with_file(**still), plot=False).markers["locus_1_mother"] == 3, 1 / 3) > ALPHA


def test_a_saved_result_holds_its_genepop_file(with_file, tmp_path):
    first = ibm.run(with_file(GENEPOP.replace("\n", "\r\n"), "utf-16", run__years=3), out=tmp_path / "out", plot=False)
    (tmp_path / "foxes.gen").unlink()
    pd.testing.assert_frame_equal(ibm.run(tmp_path / "out" / "scenario.toml", plot=False).markers, first.markers)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GENEPOP.replace(" 000000", ""), "line 8: the animal 'fox 3' has codes for 1 of"),
        (GENEPOP.replace("0101", "101"), "line 4: the animal 'fox 1' has '101'"),
        (GENEPOP.replace("fox 3 ,", "fox 3"), "line 8 has no comma"),
        (GENEPOP.replace("100102", "0000").replace("100100", "0000"), "locus second"),
        ("id,sex\n1,F\n", "not a Genepop file"),
        (GENEPOP.replace("first", "locus," * 1000), "limit of 1,000"),
    ],
    ids=range(6),
)
def test_a_faulty_genepop_file_is_refused(with_file, text, message):
    with pytest.raises(ibm.InputError, match=message):
        with_file(text)


@pytest.mark.parametrize(
    "markers", [{}, {"loci": 1001}, {"loci": 2, "mutation": 0.1}, {"loci": 2, "file": "foxes.gen"}], ids=str
)
def test_markers_that_will_not_do_are_refused(markers):
    with pytest.raises(ibm.InputError, match="markers"):
        scenario("island", markers=markers)


def test_biopython_and_lagopus_read_the_last_census_back(tmp_path):
    result = ibm.run("island", set=TWO_DEMES | {"markers": {"loci": 3, "alleles": 9, "mutation": 0.05}}, plot=False)
    animals, path = result.markers.query("replicate == 1").set_index("id"), tmp_path / "last.gen"
    for sample, sizes in ((None, animals["deme"].value_counts(sort=False).tolist()), (4, [4, 4])):
        ibm.to_genepop(result, path, 1, sample)
        with path.open() as file:
            record = GenePop.read(file)
        assert len(record.loci_list) == 3 and list(map(len, record.populations)) == sizes
        for name, genotypes in (animal for population in record.populations for animal in population):
            deme, _, number = name.partition("_")
            assert [deme, *np.ravel(genotypes)] == animals.loc[int(number), "deme":].tolist()
    assert scenario("island", markers__file=str(path))._genepop.animals == 8


def test_an_export_that_cannot_be_made_is_refused_and_writes_nothing(tmp_path):
    short = keys(run__years=1, run__replicates=1)
    for changes, message in (({"markers.loci": 1, "size": 9}, "three digits"), ({}, "no markers")):
        with pytest.raises(ibm.InputError, match=message):
            ibm.to_genepop(ibm.run("island", set=short | changes, plot=False), tmp_path / "last.gen")
    assert not list(tmp_path.iterdir())
