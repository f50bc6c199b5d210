import codecs
import json
import re

import jsonschema
import pytest
import yaml
from running import ROOT, planned

from polardict.base.errors import InputError
from polardict.config.checks import likely_slips
from polardict.config.loading import combine, file_layer, load
from polardict.config.models import Config
from polardict.config.reference import commented_config

PLAIN = """# café
array:
  carrier_ghz: 200
link:
  noise_dbm: -80
  powers_dbm: [5, 15]
dictionary:
  sizes: [4M]
"""
AS_JSON = {
    "array": {"carrier_ghz": 2e2},
    "link": {"noise_dbm": -80, "powers_dbm": [5, 15]},
    "dictionary": {"sizes": "4M"},
}


def loaded(tmp_path, content):
    path = tmp_path / "my.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load(path)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(
            PLAIN.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
        PLAIN.replace("café", "設定").encode("shift_jis"),
        PLAIN.replace("-80", "–80").encode("cp1252"),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r")),
        *(PLAIN.replace("200", text) for text in ("2e2", "'200'", "200.0", "0200", "“200”")),
        *(PLAIN.replace("[4M]", text) for text in ("4m", "[4 M]", "[4.0M, 4M]", "4×M")),
        *(PLAIN.replace("[5, 15]", text) for text in ("[15, 5, 15.0]", "5, 15", "['5', 1.5e1]")),
        PLAIN.replace("-80", "−80"),
        PLAIN.replace(": ", ":\u00a0"),
        PLAIN + "region:\nsweep:\n",
        json.dumps(AS_JSON, indent="\t"),
        json.dumps(AS_JSON, separators=(",", ":")),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    changed = {
        "array.carrier_ghz": 200,
        "link.noise_dbm": -80,
        "link.powers_dbm": [5, 15],
        "dictionary.sizes": ["4M"],
    }
    assert loaded(tmp_path, content).flat() == Config().flat() | changed


BOMB = "a: &a [1, 1]\n" + "".join(
    f"k{n}: &{chr(98 + n)} [{', '.join([f'*{chr(97 + n)}'] * 9)}]\n" for n in range(12)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("array: {antenas: 64}", r"array.antenas: unknown key; did you mean array.antennas\?"),
        ("users: 4", r"did you mean link.users\?"),
        ("lnk: {users: 4}", r"did you mean link\?"),
        ("link:\n  users: 4\n  users: 5", "link.users: duplicate key, again on line 3"),
        ('{"seed": 1, "seed": 2}', "seed: duplicate key"),
        ("link.users: 4\nlink: {users: 5}", "link.users: duplicate key"),
        ("link: 4", "link: must be a section"),
        ("link: {users: many}", "link.users: must be a number"),
        ("link: {users: 2.5}", "link.users: must be a whole number"),
        ("link: {users: true}", "link.users: must be a number"),
        ("link: {users: [1]}", "link.users: must be a number, not a list"),
        ("link: {users: }", "link.users: must be a number, not nothing"),
        ("link: {noise_dbm: .nan}", "link.noise_dbm: must be a finite number"),
        ("link: {powers_dbm: [1, inf]}", "link.powers_dbm: must be a finite number"),
        ("link: {powers_dbm: []}", "link.powers_dbm: needs at least one"),
        ("link:\n  powers_dbm: 2,5", "link.powers_dbm: '2,5' is ambiguous"),
        ("array:\n  height_m: 1,5", "decimal point"),
        ("region: {rho_min_m: 25}", "region.rho_min_m: must be below"),
        ("link: {users: 11}", "link.users: 11 is more than link.rf_chains"),
        ("link: {coherence_block: 99}", "link.coherence_block: 99 is shorter than the pilots"),
        ("dictionary: {sizes: [1]}", "dictionary.sizes: no grid can meet"),
        ("dictionary: {sizes: [4X]}", "dictionary.sizes: must be a count"),
        ("dictionary: {sizes: [1e9M]}", "dictionary.sizes: .* past the limit"),
        ("dictionary: {designs: optimized}", "did you mean 'optimised'"),
        ("dictionary: {designs: [{file: a.mat, varable: W}]}", "did you mean variable"),
        ("dictionary: {designs: [a/x.mat, b/x.csv]}", "two entries are named 'x'"),
        ("estimation: {estimators: [mine.py]}", "file.py:name"),
        ("estimation: {atoms: 101}", "estimation.atoms: must be at most 100"),
        ("readings: {level_curves: centres}", "readings.level_curves: must be 'end_points' or"),
        ("array: {carrier_ghz: 300e9}", "array.carrier_ghz: .* the unit is GHz"),
        ("array: {antennas: 1e6}", "array.antennas: must be at most 16,384"),
        ("samples: {drops: 1e12}", "samples.drops: must be at most"),
        ("sweep: {array.hight_m: [1]}", "did you mean sweep.array.height_m"),
        ("sweep: {seed: [1, 2]}", "sweep.seed: only single numbers"),
        ("sweep: {link.users: [4, 40]}", "sweep: link.users: 40 is more"),
        ("format_version: 2", "newer polardict"),
        ("link:\n\tusers: 4", "line 2: not valid YAML: a tab"),
        ("- 1\n- 2", "expected 'key: value' lines"),
        ("seed: 1\n---\nseed: 2", "second document"),
        (b"\x89PNG\r\n\x1a\n\x00\x01" + bytes(range(1, 200)), "not a text file"),
        pytest.param("seed: " + "[" * 100_000, "nested deeper", id="deep"),
        pytest.param("#" * 2**21, "larger than the limit", id="large"),
        pytest.param(BOMB, "anchors expand", id="bomb"),
    ],
)
def test_bad_configs_get_one_line_with_the_key_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        loaded(tmp_path, content)
    assert "\n" not in str(caught.value)


def test_too_many_jobs_are_refused_before_they_are_planned(tmp_path):
    (tmp_path / "many.yaml").write_text("samples.drops: 1e7")
    with pytest.raises(SystemExit, match="100,000 jobs"):
        planned(tmp_path / "many.yaml", tmp_path)


@pytest.mark.parametrize(
    "setting", ["region.phi_max_deg=1.047", "array.carrier_ghz=3500", "link.noise_dbm=86"]
)
def test_likely_unit_slips_are_named(setting):
    (warning,) = likely_slips(load(None, [setting]))
    assert warning.startswith(setting.partition("=")[0])
    assert not likely_slips(Config())


def test_assignments_beat_quick_which_beats_the_file(tmp_path):
    (tmp_path / "a.yaml").write_text("samples: {drops: 5000, design_users: 9000, realisations: 2}")
    samples = load(tmp_path / "a.yaml", ["samples.drops=300"], quick=True).samples
    assert (samples.drops, samples.design_users, samples.realisations) == (300, 2500, 2)


def test_paths_start_at_the_file_that_names_them(tmp_path):
    config = loaded(
        tmp_path, "dictionary: {designs: [level_curve, books/My Book.MAT, own.py:make]}"
    )
    _, book, function = config.dictionary.designs
    assert (book.name, book.file) == ("My Book", str(tmp_path / "books" / "My Book.MAT"))
    assert (function.name, function.function) == ("make", f"{tmp_path}/own.py:make")


@pytest.mark.parametrize(
    "path",
    [
        ROOT / "config.yaml",
        *sorted(ROOT.glob("examples/*.yaml")),
        ROOT / "examples" / "follow_up" / "config.yaml",
    ],
    ids=lambda p: p.name,
)
def test_shipped_configs_plan_and_fit_the_schema(path, tmp_path):
    schema = json.loads((ROOT / "workflow" / "config.schema.json").read_text(encoding="utf-8"))
    jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    assert any(job.rule == "simulate" for job in planned(path, tmp_path))


def test_the_config_knows_which_keys_were_set(tmp_path):
    def given(text, *assignments):
        (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
        return load(tmp_path / "c.yaml", assignments).given - {"sweep"}

    assert given("") == set()
    assert given("array: {carrier_ghz: 300}", "seed=1") == {"array.carrier_ghz", "seed"}
    # However many keys someone types, they all count.
    others = ("format_version", "sweep", "studies")
    typed = {k: v for k, v in Config().flat().items() if k not in others}
    assert given(json.dumps(typed)) == set(typed)
    first = (ROOT / "tests" / "released" / "v1" / "config.yaml").read_text(encoding="utf-8")
    for written in (first, commented_config(), re.sub("format_version.*", "", first)):
        assert given(written) == set()
        edited = written.replace("antennas: 129", "antennas: 64")
        assert given(edited, "link.users=10") == {"array.antennas", "link.users"}


def test_a_written_default_still_overrides_an_earlier_file(tmp_path):
    (tmp_path / "all.yaml").write_text(commented_config(), encoding="utf-8")
    config = combine({"array.antennas": 64} | file_layer(tmp_path / "all.yaml"), {})
    assert config.array.antennas == 129
