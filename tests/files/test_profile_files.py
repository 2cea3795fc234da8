"""A profile's file: any model's choices go in, and come out the same."""

import pytest
from pydantic import BaseModel, Field

from gridsettle.errors import GridsettleError
from gridsettle.profiles import (
    choices_in,
    find_profile,
    load_profile,
    parse_profile,
    profile_path,
    save_profile,
)
from gridsettle.settings import ReadOptions

AWKWARD = 'a "b"\\\n[c] = 日'


class Labels(BaseModel):
    labels: dict[str, str] = Field(default={}, description="Their word for each charge.")
    flipped: bool = False


def test_any_models_choices_come_back_and_other_sections_stay(tmp_path):
    path, labels = profile_path(tmp_path, "acme"), Labels(labels={AWKWARD: "LESD"}, flipped=True)
    options = ReadOptions(day_first=False, column=(AWKWARD, "3"), skip_days=["2024-03-13"])
    save_profile(path, ["Old"], {"statement": labels, "reading": ReadOptions(unit="Wh")})
    save_profile(path, [AWKWARD], {"reading": options})
    profile = load_profile(tmp_path, "acme")
    assert profile.header == (AWKWARD,)
    assert choices_in(profile, "statement", Labels) == labels
    assert choices_in(profile, "reading", ReadOptions) == options
    assert "# Their word for each charge." in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ('unit = "kWh"', '"unit" is unknown. Choices go under'),
        ("header = 3", "header must be a list"),
        ("[reading]\nunits = 1", "there is no setting units"),
        ("[reading", "is not valid TOML"),
    ],
)
def test_a_bad_profile_is_refused_clearly(text, wanted):
    with pytest.raises(GridsettleError, match=wanted):
        choices_in(parse_profile("a.toml", text.encode()), "reading", ReadOptions)


def test_saving_overwrites_no_other_kind_of_file_and_a_name_is_no_path(tmp_path):
    (tariff := tmp_path / "tariff.toml").write_text("gst = 0.09")
    with pytest.raises(GridsettleError, match="is not a profile"):
        save_profile(profile_path(tmp_path, str(tariff)), ["a"], {})
    with pytest.raises(GridsettleError, match="cannot be named"):
        profile_path(tmp_path, "../market")


def test_profiles_with_one_header_are_told_apart_only_by_the_files_name():
    both = [parse_profile(f"{n}.toml", b'header = ["Zeit", "Menge"]') for n in ("ab", "ab-north")]
    assert find_profile(both, "x.csv", [["Zeit", "Wert"]]) is None
    assert find_profile(both, "AB-north 3.csv", [["ZEIT ", "menge", ""]]).name == "ab-north"
    with pytest.raises(GridsettleError, match="ab and ab-north each have this header"):
        find_profile(both, "x.csv", [["Zeit", "Menge"]])
