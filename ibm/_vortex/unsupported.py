"""This module lists the inputs of Vortex that a life table cannot express, and finds them in a scenario."""

from ibm._vortex.draft import one_line
from ibm._vortex.project import Inputs

_MANAGEMENT, _OTHER_FILE = (
    "of genetic management, only avoiding inbreeding is translated",
    "no other file is read or run",
)
# Each of these is refused if it is switched on, wherever it stands.
_SWITCHES = {
    "LTPolygamy": "only monogamous pairs last beyond a year",
    "Hermaphroditic": "a life table has two sexes",
    "DepOffspring": "young do not depend on their mother after their birth",
    "PopBase": "only the individual-based model is translated",
    "ST": "this scenario is a sensitivity test. Import its base, and use `lagopus sensitivity`",
    "useBetaEV": "only Vortex's usual law of environmental variation is translated",
    "Translocate": "translocation through a holding population is not translated. A quota with `to` moves animals",
    **dict.fromkeys(("ExcludeLastPop", "excludeLastPop"), "every population counts in the totals"),
    "delayMort0": "first-year deaths come with the births",
    **dict.fromkeys(("DisperseSaturated", "DisperseN"), "only plain rates of dispersal are translated"),
    **dict.fromkeys(("Kcriteria", "Kpriority", "AllowK"), "only a plain carrying capacity is translated"),
    **dict.fromkeys(("BreedMaintainK", "PairMKdynamic", "PairMKStatic", "MaxNMates"), _MANAGEMENT),
    "breedPriority": _MANAGEMENT,
    "SetKin": "the founders are unrelated",
    **dict.fromkeys(("ImportStudbook", "ImportAlleleFreqsFile", "vMacroFile", "Rfile"), _OTHER_FILE),
    **dict.fromkeys(("ISHarvest", "MateTriesIS"), "animals have no state variables"),
    "MutationRate": "gene diversity comes from the pedigree, which has no mutation",
    **dict.fromkeys(("HoldingPen", "UndocumentedOptions"), "this option is not translated"),
}
_COUNTS = {
    "GlobalStateVariables": "GSvars",
    "PopulationStateVariables": "PSvars",
    "IndividualStateVariables": "ISvars",
    "DefaultVarValues": "nDefs",
}
_STEPS = ["EV", "Breed", "Mortality", "Age", "Disperse", "Harvest", "Supplement", "rCalc", "Ktruncation", "Census"]
_STEPS_OF_STATE_VARIABLES = ("GSUpdate", "PSUpdate", "ISUpdate", "UpdateVars")
_TRANSLATED = """
    Name nRuns nYears YrDays ExtDef1Sex ExtDefFunc ExtDefN nPops Step InbrDepr LethalEquiv PercentLethals CatLabel
    Label EVldcorrelation EVconcordance EVcorrelation LowerDispersalAge UpperDispersalAge FemaleDispersal
    MaleDispersal DispRate DispersalSurvival DispersalModifier Monogamy Polygamy FemaleBreedingAge MaleBreedingAge
    FemaleLastBreedingAge MaleLastBreedingAge MaximumAge maxBroods maxBroodSize UseNormal UseFullDistr SexRatio
    StableAgeDistribution DDRepro PercentBreed EVBreed Brood BroodMean BroodSD BroodSize FemaleMort EVFemaleMort
    MaleMort EVMaleMort GlobalLocal Frequency SeverityRepro SeverityMort PercentMales InitialN FemalesAge MalesAge K
    EVK Ktrend Kyears Kchange Harvest Supplement StartYear EndYear Interval HarvCriteria IHarvCriteria Criteria
    IsSavedFormatEU LTMonogamy AvoidInbr AvoidInbrF
"""
# These inputs only choose what Vortex writes, or matter only together with one that is refused.
_WITHOUT_EFFECT = """
    ProjectTitle ProjectPath ProjectNotes nscenes rtGraphs quietRuns AnimListFlag fullAnimList censusFlag censusRuns
    outHFlag outGSvars outPSvars GDinclude PSinclude MKsubset dynamicISupdate TranslocateRandom TranslocationSurvival
    TranslocationRelSurvival TranslocationIf StudbookFile StudbookAppend NeutralLoci Tally1Locus TallyOtherLoci
    TallyAllLoci AlleleFreqsFile Freq2Kinships OutputGenePop OutputAlleleFreqFile mkGD mkGDist MutationLoci DDP0 DDPK
    DDAllee DDSlope Ktest KAllow NumTriesFindMate InitState BirthState TransState
"""
_KNOWN = {*_SWITCHES, *_TRANSLATED.split(), *_WITHOUT_EFFECT.split()}


def refuse_switches(inputs: Inputs) -> None:
    """Refuse each input under `inputs` that is switched on, and that is unsupported or unknown."""
    notes = {element for part in inputs.element.iter("Notes") for element in part.iter()}
    for part in inputs.parts(".//*"):
        tag = part.element.tag
        if part.is_on(".") and part.element not in notes and (tag in _SWITCHES or tag not in _KNOWN):
            inputs.refuse(one_line(tag), _SWITCHES.get(tag, "Lagopus does not know what this input does"))


def refuse_unsupported(scenario: Inputs) -> None:
    for tag, count in _COUNTS.items():
        if any(part.element.get(count, "0") != "0" or len(part.element) for part in scenario.parts(f".//{tag}")):
            scenario.refuse(tag, "state variables are not translated")
    refuse_switches(scenario)
    steps = [step.text(".") for step in scenario.parts("ModelSteps/Step")]
    if steps and [step for step in steps if step not in _STEPS_OF_STATE_VARIABLES] != _STEPS:
        scenario.refuse("ModelSteps", f"the steps must be Vortex's usual ones, in the order {', '.join(_STEPS)}")
