"""What a release promises, as plain data.

At a release, `python tests/release.py COMMIT` records the installed package in tests/released/.
"""

import hashlib
import inspect
import json
import re
import subprocess
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

import numpy as np

import oracle
import simcred_nb as sc
from simcred_nb import workbook

FOLDER = Path(__file__).with_name("released")
PRIORS = [sc.Geometric(0.01), sc.FixedCount(2), sc.NegativeBinomial(3, 0.04)]


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [str(each.replace(annotation=each.empty)) + " " + each.kind.name for each in parameters]


def _results():
    """One of each kind of object that users get back without constructing it."""
    post = sc.fit([0, 0, 9, 9], sc.GaussianMean(1, 0, 9), sc.Geometric(0.1))
    samples, regions = post.sample(9, seed=0), post.regions()
    return {
        "Posterior": post,
        "outline()": post.outline(),
        "Samples": samples,
        "Regions": regions,
        "coverage()": regions.coverage(0.5),
        "smallest()": sc.smallest(samples, 0.5),
        "smuce()": sc.smuce([0, 9], 1, threshold=1),
        "explore()": sc.explore(post),
        "upload_panel()": workbook.upload_panel(),
    }


def interface():
    """Public name -> its arguments. The constructors of results are private."""
    results = _results()
    owners = {
        f"{module.__name__.removeprefix('simcred_nb')}.{name}".lstrip("."): getattr(module, name)
        for module in (sc, sc.datasets, workbook)
        for name in module.__all__
    }
    found = {name: [] if name in results else _arguments(value) for name, value in owners.items()}
    classes = {name: value for name, value in owners.items() if inspect.isclass(value)}
    for name, owner in (classes | results).items():
        kind = owner if inspect.isclass(owner) else type(owner)
        foreign = [base for base in kind.__mro__ if not base.__module__.startswith("simcred_nb")]
        for member in sorted(set(dir(owner)).difference(*map(dir, foreign))):
            if not member.startswith("_"):
                value = getattr(owner, member)
                found[f"{name}.{member}"] = _arguments(value) if inspect.isroutine(value) else []
    return found


def flags():
    def shown(command):
        usage = subprocess.check_output([sys.executable, "-m", "simcred_nb", *command, "--help"], text=True)
        return sorted(set(re.findall(r"(?<=\[)--?[a-z-]+", usage)))

    return {command: shown(command.split()) for command in ("", "run", "lab", "analyze")}


def notebook_parameters(path):
    cells = json.loads(path.read_text())["cells"]
    names = {}
    (cell,) = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    exec("".join(cell["source"]), {}, names)
    return sorted(names)


def sample_digest(name):
    """Of seeded samples under every kind of prior, with gaps, up to the longest series that is promised."""
    model = oracle.MODELS[name]
    digest = hashlib.sha256()
    longest = 1100 if "laplace" in name else 5000  # that model's cost is cubic
    for n, priors in ((40, PRIORS), (700, PRIORS), (longest, PRIORS[:1])):
        y = oracle.data_for(model, n, seed=n)
        y[[3, 4, n // 2]] = np.nan
        for prior in priors:
            digest.update(repr([each.tolist() for each in sc.fit(y, model, prior).sample(200, 7)]).encode())
    return digest.hexdigest()[:16]


def _lines(mapping):
    return "{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in mapping.items()) + "\n}\n"


if __name__ == "__main__":
    folder = FOLDER / sys.argv[1]
    folder.mkdir()
    notebooks = sorted((Path(str(files("simcred_nb"))).parent / "notebooks").glob("*.ipynb"))
    for part, content in {
        "interface": interface(),
        "flags": flags(),
        "parameters": {path.stem: notebook_parameters(path) for path in notebooks},
        "samples": {name: sample_digest(name) for name in oracle.MODELS},
    }.items():
        (folder / f"{part}.json").write_text(_lines(content))
    with zipfile.ZipFile(folder / "notebooks.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in notebooks:
            archive.write(path, path.name)
