"""What was released keeps working. tests/release.py recorded each release's promises."""

import json
import zipfile
from itertools import combinations

import matplotlib as mpl
import pytest

import release
import simcred_nb as sc
from commands import SMALL, run_small
from simcred_nb._batch.runner.catalogue import _resolve, parse_value, shipped

RELEASES = sorted(path for path in release.FOLDER.iterdir() if path.is_dir())


def promised(part):
    return [item for folder in RELEASES for item in json.loads((folder / f"{part}.json").read_text()).items()]


def accepts_every_call(old, new):
    positional = [each for each in old if "POSITIONAL" in each]
    added = set(new) - set(old)
    optional = all("=" in each or each.startswith("*") for each in added)
    return set(old) <= set(new) and new[: len(positional)] == positional and optional


def test_the_check_of_signatures_can_fail():
    a, b, c = "a POSITIONAL_OR_KEYWORD", "b=1 POSITIONAL_OR_KEYWORD", "c=2 KEYWORD_ONLY"
    assert accepts_every_call([a], [a, b, c])
    assert not any(accepts_every_call([a, b], new) for new in ([a], [b, a], [a, b, "d KEYWORD_ONLY"]))


def test_no_name_or_argument_has_gone():
    now = release.interface()
    broken = [
        name
        for name, old in promised("interface")
        if name not in now or not accepts_every_call(old, now[name])
    ]
    assert broken == []


def test_no_flag_has_gone():
    now = release.flags()
    assert [flag for command, old in promised("flags") for flag in old if flag not in now[command]] == []


def test_no_notebook_parameter_has_gone():
    now = {path.stem: release.notebook_parameters(path) for path in shipped()}
    assert [key for name, old in promised("parameters") for key in old if key not in now[name]] == []


def test_a_part_of_a_name_picks_the_notebook_that_it_picked():
    files = {f"{name}.ipynb" for name, _ in promised("parameters")}
    parts = {file[start:stop] for file in files for start, stop in combinations(range(len(file) + 1), 2)}
    for part in parts:
        matches = [file for file in files if part in file]
        if len(matches) == 1:
            assert [_resolve(part).name] == matches


@pytest.mark.parametrize(("name", "digest"), sorted(set(promised("samples"))))
def test_seeded_samples_are_the_same(name, digest):
    assert release.sample_digest(name) == digest


def test_released_files_open_with_their_values(data):
    expected = json.loads((data / "released" / "expected.json").read_text())
    assert set(expected) == {path.name for path in (data / "released").glob("*.npz")}
    for name, values in expected.items():
        loaded = sc.load(data / "released" / name)
        if isinstance(values, list):
            assert [sample.tolist() for sample in loaded] == values
        else:
            assert loaded.at(0.3).tolist() == values["region"]
            assert loaded.coverage(0.3).true == pytest.approx(values["coverage"], abs=1e-8)


def code_of(content):
    cells = [cell for cell in json.loads(content)["cells"] if cell["cell_type"] == "code"]
    return tuple(
        ("".join(cell["source"]), "parameters" in cell["metadata"].get("tags", [])) for cell in cells
    )


def copies():
    """The code in users' copies of released notebooks. What is still shipped has its own test."""
    seen = {code_of(path.read_bytes()) for path in shipped()}
    for folder in RELEASES:
        with zipfile.ZipFile(folder / "notebooks.zip") as archive:
            for name in archive.namelist():
                if (code := code_of(archive.read(name))) not in seen:
                    seen.add(code)
                    yield pytest.param(name, code, id=f"{folder.name}-{name}")


@pytest.mark.filterwarnings("ignore:.*non-interactive", "ignore:More than 20 figures")
@pytest.mark.parametrize(("name", "code"), list(copies()))
@pytest.mark.slow
def test_the_code_of_released_notebooks_runs(name, code, tmp_path, own_cache, request, monkeypatch):
    """In this process, since starting a kernel takes longer than most of them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SIMCRED_DATA_DIR", str(tmp_path))  # no download
    if name.startswith("06"):
        request.getfixturevalue("data")
    names = {"__name__": "__main__"}
    small = {key: parse_value(value) for key, value in SMALL.items()}
    with mpl.rc_context():
        for source, are_parameters in code:
            exec(source, names)
            if are_parameters:
                names |= {key: value for key, value in (small | {"jobs": 1}).items() if key in names}
    assert names["report"]._findings["numbers"] or name.startswith("11")  # that one records only in a run


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
@pytest.mark.slow
def test_a_copy_of_a_released_notebook_goes_through_the_runner(folder, tmp_path):
    with zipfile.ZipFile(folder / "notebooks.zip") as archive:
        assert run_small(archive.extract("11_your_data.ipynb", tmp_path), tmp_path / "out") == 0
