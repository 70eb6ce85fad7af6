"""The pipeline file: as people save it, and what they are told when it is wrong."""

import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from melrica.pipelines import PipelineError
from melrica.pipelines.planning.pipeline import load_pipeline

from support.runs import melrica

CLEAN = """version: 1
input:
  path: data/dem.tif
  crs: EPSG:27493+5780
steps:
  - helmert: {to: EPSG:4258}
  - project:
      to: EPSG:3763
output:
  path: out/{stem}.tif
metadata:
  title: Évora
"""


def load(folder, text=CLEAN, overrides=(), encoding="utf-8"):
    (folder / "p.yaml").write_bytes(text.encode(encoding))
    return load_pipeline(folder / "p.yaml", overrides)[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(" ", "\xa0").replace("to:\xa0", "to: "), "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("EPSG:3763", "3763").replace("EPSG", "epsg"), "utf-8"),
        (CLEAN.replace("/", "\\"), "utf-8"),
        (CLEAN.replace("version: 1", "---") + "require:\n", "utf-8"),
    ],
)
def test_as_people_save_it(tmp_path, text, encoding):
    pipeline = load(tmp_path, text, encoding=encoding)
    assert (pipeline.input.path, pipeline.output.path) == (tmp_path / "data/dem.tif", tmp_path / "out/{stem}.tif")
    assert (pipeline.steps[1].target.label, pipeline.metadata.title) == ("EPSG:3763", "Évora")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("  crs:", "  csr:", r"line 4 \(input.csr\).*Did you mean `crs`"),
        ("output:", "ouptut:", r"line 9.*Did you mean `output`"),
        ("- project", "- projetc", r"line 7.*Did you mean `project`"),
        ("      to:", "      too:", r"line 8.*Did you mean `to`"),
        ("      to:", "    to:", r"line 7.*indented"),
        ("{to: EPSG:4258}", "{}", r"line 6.*`to` is missing"),
        ("4258}", "4258, parameters: {tx: 1, ty: 2, tzz: 3}}", r"line 6.*Did you mean `tz`"),
        ("EPSG:3763", "EPSG:376333", r"line 8.*376333"),
        ("  crs: EPSG:27493+5780", "  path: other.tif", r"line 4.*twice.*line 3"),
        ("tif\nmetadata", "tif\n  resampling: bicubic\nmetadata", r"line 11.*'cubic'.*not 'bicubic'"),
        ("tif\nmetadata", "tif\n  resolution: -5\nmetadata", r"line 11.*greater than 0"),
        ("tif\nmetadata", "tif\n  resolution: yes\nmetadata", r"line 11.*number"),
        ("  crs", "\tcrs", r"line 4.*tabs"),
        ("data/dem.tif", '"data\\dem.tif"', r"line 3.*forward slashes"),
        ("data/dem.tif", "https://example.org/dem.tif", r"line 3.*never uses the network"),
        ("out/{stem}.tif", "{stem}.tif", r"line 10.*quotes"),
        ("version: 1", "version: 2", r"line 1.*upgrade"),
        ("Évora", "${MELRICA_TEST_UNSET}", r"line 12.*MELRICA_TEST_UNSET is not set"),
        ("Évora", "!!python/object/apply:os.getcwd ''", r"line 12.*not valid YAML"),
        ("Évora", "[" * 500 + "]" * 500, "nested"),
        ("Évora", "&a [*a]", "aliases"),
        ("Évora", f"[&a {'x' * 100_000}{', *a' * 100}]", "aliases.*MiB of text"),
        ("Évora", "[&a0 [x], " + ", ".join(f"&a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(9)) + "]", "aliases"),
        ("Évora", "x" * 5_000_000, "larger than"),
        (CLEAN, "", "no settings"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_gives_the_line_and_the_way_out(tmp_path, old, new, words):
    with pytest.raises(PipelineError, match=words):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("out/{stem}.tif", r'"out\new\tile.tif"', "line 10.*single quotes"),
        ("version: 1", "version: !!timestamp soon", "line 1"),
        ("Évora", f"[{'1,' * 200_000}]", "more than 200,000 keys and values"),
    ],
    ids=["escapes", "tag", "values"],
)
def test_odd_text_is_refused_in_words(tmp_path, old, new, words):
    with pytest.raises(PipelineError, match=words):
        load(tmp_path, CLEAN.replace(old, new))


def test_gdals_capitals(tmp_path):
    output = load(tmp_path, overrides=["output.compress=DEFLATE", "output.profile=COG"]).output
    assert (output.compress, output.profile) == ("deflate", "cog")


def test_names_that_look_like_something_else(tmp_path):
    source = load(tmp_path, CLEAN.replace("data/dem.tif", "~old survey.gpkg\n  layers: [2020, roads]")).input
    assert (source.path.name, source.layers) == ("~old survey.gpkg", ("2020", "roads"))


def test_a_leading_zero_is_not_octal(tmp_path):
    assert load(tmp_path, CLEAN.replace("tif\nmetadata", "tif\n  resolution: 010\nmetadata")).output.resolution == 10


def test_variables_are_values_and_never_yaml(tmp_path, monkeypatch):
    monkeypatch.setenv("TITLE", "a: b\n#c")
    monkeypatch.delenv("NO_SUCH", raising=False)
    text = CLEAN.replace("Évora", "${TITLE} $${TITLE} $5").replace("out/", "${NO_SUCH:-results}/")
    pipeline = load(tmp_path, text)
    assert (pipeline.metadata.title, pipeline.output.path.parent.name) == ("a: b\n#c ${TITLE} $5", "results")


def test_overrides(tmp_path):
    settings = ["output.resolution=[30, 20]", "steps.0.helmert.operation=1992", "steps.project.to=3041"]
    settings += ["metadata.title=Sheet #3: north", "output.path={stem}.nc", "require.horizontal=2.5"]
    pipeline = load(tmp_path, overrides=settings)
    assert (pipeline.steps[0].operation, pipeline.steps[1].to) == ("EPSG:1992", "EPSG:3041")
    assert (pipeline.output.resolution, pipeline.output.path.name) == ((30, 20), "{stem}.nc")
    assert (pipeline.metadata.title, pipeline.require.horizontal) == ("Sheet #3: north", 2.5)
    for wrong, words in (
        ("output.resolutoin=3", "--set output.resolutoin.*`resolution`"),
        ("steps.7.x=1", "0 to 1"),
        ("x", "key=value"),
    ):
        with pytest.raises(PipelineError, match=words):
            load(tmp_path, overrides=[wrong])


def test_a_profile_lies_under_the_overrides(tmp_path):
    (tmp_path / "publisher.yaml").write_text("title: Theirs\norganisation: Agency\n")
    metadata = load(tmp_path, CLEAN + "  profile: publisher.yaml\n").metadata
    assert (metadata.title, metadata.organisation) == ("Évora", "Agency")
    (tmp_path / "publisher.yaml").write_text("title: Theirs\norganization: Agency\n")
    with pytest.raises(PipelineError, match=r"publisher.yaml, line 2.*`organisation`"):
        load(tmp_path, CLEAN + "  profile: publisher.yaml\n")


def test_the_schema_accepts_the_examples_and_rejects_a_typo():
    schema = json.loads(melrica("schema").stdout)
    examples = [path for path in (Path(__file__).parents[3] / "configs").glob("*.yaml") if path.stem != "publisher"]
    assert examples
    for path in examples:
        jsonschema.validate(json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8")), default=str)), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(CLEAN.replace("project", "projet")), schema)
