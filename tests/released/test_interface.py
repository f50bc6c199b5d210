"""What version 0.1.0 offered, as recorded in interface.json. Add to this folder; never edit it."""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import pytest
from running import command

import polardict as pol
from polardict.config.loading import load

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text(encoding="utf-8"))


def spelled(parameter):
    prefix = {parameter.KEYWORD_ONLY: "*,", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return prefix + parameter.name + default


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_calls_keep_their_parameters_order_and_defaults(name):
    parameters = inspect.signature(attrgetter(name)(pol)).parameters.values()
    now = [spelled(parameter) for parameter in parameters if parameter.name != "self"]
    then = RELEASED["calls"][name]
    positional = [parameter for parameter in then if not parameter.startswith("*")]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all("=" in added or added.startswith("**") for added in set(now) - set(then))


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_objects_keep_their_attributes(name):
    point = [[9.0, 0, -15]]
    arguments = {
        "Site": (point,),
        "Dictionary": (point,),
        "UserSample": (pol.Scenario(), point),
        "PsompResult": (None, None, None),
    }
    instance = getattr(pol, name)(*arguments.get(name, ()))
    assert [a for a in RELEASED["attributes"][name] if not hasattr(instance, a)] == []


def test_bad_input_is_still_a_value_error():
    with pytest.raises(pol.InputError) as caught:
        pol.LinearArray(antennas=0)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_commands_keep_their_flags(name):
    offered = command("polardict", name, "--help").stdout.replace(",", " ").split()
    assert set(RELEASED["flags"][name]) <= set(offered)


def test_config_keys_keep_their_defaults(tmp_path):
    (tmp_path / "all.json").write_text(json.dumps(RELEASED["config"]))
    given, default = load(tmp_path / "all.json").flat(), load().flat()
    for key, value in RELEASED["config"].items():
        assert given[key] == value
        assert default[key] == value or key == "format_version"


def test_evaluate_keeps_its_json_keys(tmp_path):
    grid = Path(__file__).parent / "v1" / "dictionary.csv"
    words = ["evaluate", grid, "--json", "--alone", "--quick"]
    found = json.loads(command("polardict", *words, cwd=tmp_path).stdout)
    keys = "format_version design q coherence nmse_opt_db nmse_opt_lo_db nmse_opt_hi_db users seed"
    assert {*keys.split(), "notes", "designs"} <= set(found)
    assert found["q"] == 6
