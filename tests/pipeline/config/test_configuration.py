import re

import pytest
import yaml

from catcore.errors import CatcoreError
from catcore.estimator import SCREEN_METHODS
from catcore.pipeline.config import resolve
from catcore.pipeline.config.reading import read_config
from catcore.pipeline.config.schema import commented_defaults, config_schema
from tests.pipeline.running import CHECKOUT


def test_the_shipped_file_is_the_schemas_defaults():
    shipped = (CHECKOUT / "config" / "config.yaml").read_text()
    assert shipped == commented_defaults(), "run: catcore init --force config/config.yaml"
    assert resolve(yaml.safe_load(shipped)) == resolve({})


def test_the_manual_names_every_key():
    manual = (CHECKOUT / "docs/reference/settings.md").read_text()
    for key, rule in config_schema()["properties"].items():
        members = [f"{key}.{name}" for name in rule.get("properties", {})] if key != "formats" else []
        for name in members or [key]:
            assert f"`{name}`" in manual


def test_every_method_of_a_screen_can_be_chosen():
    assert set(config_schema()["properties"]["model"]["properties"]["method"]["enum"]) == set(SCREEN_METHODS)


def test_resolving_twice_changes_nothing():
    once = resolve({"samples": {"types": [1, "03"]}, "formats": {"probes": {"columns": {"pos": "MAPINFO"}}}})
    assert resolve(once) == once


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("pairs.window=1e6", 1_000_000),
        ("pairs.mode=Window", "window"),
        ("fdr=1e-2", 0.01),
        ("seed=9007199254740993", 9007199254740993),
        ("outdir=007", "007"),
        ("probes=null", None),
        ("shards.pairs=50", 50),
        ("samples.types=tumour", "tumor"),
        ("samples.types=[01, 8]", ["01", "08"]),
        ("samples.types=11", ["11"]),
        ("filters.drop_sex_chromosomes=True", True),
        ("model.covariates=age", ["age"]),
        ("phenotypes=null", None),
        ("phenotypes=a.tsv", "a.tsv"),
        ("phenotypes=[a.tsv, b.tsv]", ["a.tsv", "b.tsv"]),
        ("samples.keep=[007, s2]", ["007", "s2"]),
        ("samples.where={subtype: LumA, stage: [1, 2]}", {"subtype": ["LumA"], "stage": ["1", "2"]}),
        ("contexts.phenotypes=subtype", ["subtype"]),
        ("contexts.phenotypes=[]", []),
        ("contexts.programmes=0", 0),
        ("survival.OS={time: t, event: e}", {"time": "t", "event": "e"}),
        ("model.covariates=[age, tumour purity]", ["age", "tumour purity"]),
    ],
)
def test_text_from_the_command_line_gets_its_type(entry, expected):
    value = resolve(read_config([], [entry]))
    for name in entry.partition("=")[0].split("."):
        value = value[name]
    assert value == expected and type(value) is type(expected)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"expresion": "x"}, "'expresion' is unknown. Did you mean 'expression'?"),
        ({"pairs": {"windw": 1}}, "Did you mean 'pairs.window'?"),
        ({"k_max": 2}, "Did you mean 'model.k_max'?"),
        ({"pairs.mode": "all"}, "Write it nested"),
        ({"formats": {"genes": {"delimeter": "tab"}}}, "Did you mean 'formats.genes.delimiter'?"),
        ({"pairs": {"mode": "cis"}}, "'pairs.mode' is 'cis', but must be annotated | promoter"),
        ({"pairs": "window"}, "must be a group with the keys mode"),
        ({"pairs": {"window": "100kb"}}, "must be a whole number"),
        ({"model": {"k_max": 2.5}}, "must be a whole number"),
        ({"fdr": 5}, "above 0 and below 1"),
        ({"fdr": "nan"}, "above 0 and below 1"),
        ({"seed": True}, "must be a whole number"),
        ({"shards": {"pairs": 0}}, "auto, or a whole number (at least 1)"),
        ({"survival": {"OS": {"time": "t"}}}, "'survival.OS.event' is missing"),
        ({"samples": {"where": "LumA"}}, "must be a group of names, each with a list"),
        ({"expression": ["a", "b"]}, "must be text"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(CatcoreError, match=re.escape(message)):
        resolve(config)


def test_entries_override_files_key_by_key(tmp_path):
    (tmp_path / "a.yaml").write_text("pairs:\n  mode: window\n  window: 5\nmodel:\n")
    pairs = resolve(read_config([tmp_path / "a.yaml"], ["pairs={window: 9}"]))["pairs"]
    assert (pairs["mode"], pairs["window"]) == ("window", 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [("seed: 1\n\tfdr: 2\n", "line 2: This is not valid YAML"), ("- a\n", "not a configuration")],
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(CatcoreError, match=message):
        read_config([tmp_path / "a.yaml"], [])


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model:\n  covariates: [age]\nseed: 1\nmodel:\n  k_max: 2\n", "'model' .* line 1 and on line 4"),
        ("pairs:\n  mode: all\n  'mode': window\n", "'pairs.mode' is given twice"),
        ('{"seed": 1,\n\t"seed": 2}', "'seed' .* line 1 and on line 2"),
        ("seed: " + "[" * 5000, "over 20 levels"),
        ('{"seed": ' + "[" * 5000 + "]" * 5000 + "}", "over 20 levels"),
        (ALIASES, "over 2,000,000 characters"),
        ("seed: &a [*a]", "over 2,000,000 characters"),
        ("#" * 3_000_000, "over 2,000,000 characters"),
        ("samples:\n  keep: [007]", "Quote it: '007'"),
    ],
    ids=lambda text: text[:20],
)
def test_what_a_yaml_reader_would_lose_or_choke_on_is_refused(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(CatcoreError, match=message):
        read_config([tmp_path / "a.yaml"], [])


def test_aliases_and_one_key_in_two_groups_are_no_repeat(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "formats:\n  genes: &form {delimiter: comma}\n  probes: {<<: *form, delimiter: tab}\n"
        "pairs: {genes: &mine [MLH1]}\nreport: {genes: *mine}\n"
    )
    config = resolve(read_config([tmp_path / "a.yaml"], []))
    assert config["report"]["genes"] == ["MLH1"] and config["formats"]["probes"]["delimiter"] == "tab"


def test_an_event_may_be_a_word_a_number_or_a_flag():
    endpoint = {"time": "t", "event": "e", "event_values": ["Dead", 2, True]}
    assert resolve({"survival": {"OS": endpoint}})["survival"]["OS"]["event_values"] == ["Dead", "2", True]
