import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
import tomllib
from graphlib import TopologicalSorter
from itertools import combinations
from pathlib import Path

import grimp
import pytest
import yaml
from packaging.specifiers import SpecifierSet

import ingredient_table
import simcred_nb as sc
from simcred_nb._batch.runner.catalogue import shipped

ROOT = Path(__file__).parents[1]


def test_environment_yml_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    (python,) = (each for each in conda if each.startswith("python="))
    everywhere = {each for each in project["dependencies"] if ";" not in each}  # conda has no such markers
    assert {*conda, *pip["pip"]} - {python, "pip", "ffmpeg", "--editable ."} == everywhere
    # Binder understands only a named version.
    assert re.fullmatch(r"python=(3\.\d+)", python)[1] in SpecifierSet(project["requires-python"])


def test_make_refuses_an_old_python_before_it_installs_anything(tmp_path):
    old = tmp_path / "old" / "bin" / "python"
    old.parent.mkdir(parents=True)
    pretend = "import sys; sys.version_info = (3, 10, 0); sys.argv.pop(0); exec(open(sys.argv[0]).read())"
    old.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{pretend}" "$@"\n')
    old.chmod(0o755)

    def refusal(*settings):
        done = subprocess.run(["make", "lint", *settings], cwd=ROOT, capture_output=True, text=True)
        assert done.returncode != 0
        assert "pip" not in done.stdout
        return done.stderr

    assert "make PYTHON=" in refusal(f"PYTHON={old}", f"VENV={tmp_path / 'new'}")
    assert not (tmp_path / "new").exists()
    assert f"Remove {tmp_path / 'old'}" in refusal(f"PYTHON={sys.executable}", f"VENV={tmp_path / 'old'}")


@pytest.mark.parametrize("path", shipped(), ids=lambda path: path.stem)
def test_notebooks_have_one_parameters_cell_and_no_outputs(path):
    cells = json.loads(path.read_text())["cells"]
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == 1
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.parametrize("page", ["README.md", "docs/your-data.md", "docs/running.md"])
def test_the_examples_in_the_docs_run(page):
    namespace = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(example, namespace)
    assert len(namespace["post"].outline().turns()) > 0


def test_the_readme_quotes_what_its_example_prints():
    told = sc.fit(sc.datasets.coal_mining().rename("wait")).summary()
    (quoted,) = re.findall(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert textwrap.indent(quoted, "  ") in told


def test_nothing_is_written_to_the_install_and_compiling_is_announced(tmp_path):
    shutil.copytree(
        ROOT / "simcred_nb", tmp_path / "site" / "simcred_nb", ignore=shutil.ignore_patterns("__pycache__")
    )
    before = sorted((tmp_path / "site").rglob("*"))
    (tmp_path / "a file").touch()

    def notice(cache):
        environment = os.environ | {"SIMCRED_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path / "site")}
        environment.pop("NUMBA_CACHE_DIR", None)
        program = "import simcred_nb as sc; sc.smuce([0, 9], 1, threshold=1); assert 'site' in sc.__file__"
        return subprocess.run(
            [sys.executable, "-BPc", program], env=environment, capture_output=True, text=True, check=True
        ).stderr

    assert "later runs reuse them" in notice(tmp_path / "cache")
    assert notice(tmp_path / "cache") == ""
    assert "set SIMCRED_CACHE_DIR" in notice(tmp_path / "a file" / "unwritable")
    assert sorted((tmp_path / "site").rglob("*")) == before


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("simcred_nb", cache_dir=None)
    TopologicalSorter(
        {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    ).prepare()


def test_the_table_of_the_prior_is_that_of_the_code():
    assert ingredient_table.PAGE.read_text("utf-8") == ingredient_table.page(), (
        "Run tests/ingredient_table.py"
    )


@pytest.mark.parametrize(
    ("heading", "folder"),
    [("The defaults", "_defaults"), ("The answer", "_answer"), ("The reader", "_reading")],
)
def test_the_reading_order_has_each_file_after_those_that_it_imports(heading, folder):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    first_column = " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
    order = [f"simcred_nb.{folder}.{name}" for name in re.findall(r"\w+", first_column)]
    graph = grimp.build_graph("simcred_nb", cache_dir=None)
    assert set(order) == graph.find_children(f"simcred_nb.{folder}")
    for earlier, later in combinations(order, 2):
        assert not graph.direct_import_exists(importer=earlier, imported=later, as_packages=True)
