import io
import warnings

import pytest
from matplotlib.figure import Figure

import ibm
from ibm._plots.glyphs import warning_of_missing_letters


@pytest.fixture(scope="module")
def result():
    life = {"max_age": 3, "breeding": 0.6, "litter_size": 4, "survival": 0.5}
    tables = {"model": "life-table", "demes": ["北海道", "Røst"], "life": life, "initial": {"animals": 40}}
    return ibm.run(tables, set={"years": 4, "replicates": 3})


@pytest.mark.parametrize("way", ["whole", "later", "axes"])
def test_letters_that_the_font_lacks_give_one_warning(result, tmp_path, way):
    with warnings.catch_warnings(record=True, action="always") as said:
        if way == "later":
            result.plot(panel="demes").savefig(io.BytesIO())
        elif way == "axes":
            result.plot(tmp_path / "figure.svg", panel="demes", ax=Figure().subplots())
        else:
            result.plot(tmp_path / "figure.png")
    (message,) = (str(warning.message) for warning in said)
    assert "北海道" in message and "ø" not in message


def test_other_warnings_pass():
    with pytest.warns(UserWarning, match="another matter"), warning_of_missing_letters():
        warnings.warn("another matter", stacklevel=1)
