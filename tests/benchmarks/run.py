"""Every speed and quality figure in docs/figures.md: make bench, or make bench ARGS="sampling proofs"."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import ablation
import at_date
import calm
import outline
import quality
import reading
import reference
import relations
import releases
import sliders
import speed
import trust

SECTIONS = {
    "sampling": speed.sampling,
    "peers": speed.peers,
    "long": speed.long_series,
    "calm": calm.few_changes,
    "noises": calm.other_noise,
    "ruptures": calm.beside_ruptures,
    "startup": speed.startup,
    "sliders": sliders.in_python,
    "browser": sliders.in_browser,
    "portable": sliders.without_kernel,
    "smallest": quality.gaussian_proofs,
    "proofs": quality.dow_jones_proofs,
    "posterior": quality.posterior_proofs,
    "defaults": quality.defaults,
    "hard": quality.on_hard_series,
    "false": quality.false_changes,
    "trust": trust.look_alikes,
    "everyday": releases.on_everyday_series,
    "sizes": quality.sizes,
    "dates": at_date.on_everyday_series,
    "turns": outline.on_labelled_series,
    "answers": outline.true_answers,
    "shapes": outline.on_shapes,
    "outline": outline.added_time,
    "relations": relations.found_and_false,
    "regression": relations.beside_ruptures,
    "releases": releases.side_by_side,
    "ablation": ablation.each_option_off,
    "reading": reading.million_rows,
    "averaging": speed.averaging,
}
#: The others run in any clone.
NEED_DATA = {
    "sampling",
    "sliders",
    "smallest",
    "proofs",
    "posterior",
    "defaults",
    "false",
    "turns",
    "answers",
    "ablation",
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"Unknown section {unknown.pop()!r}. Choose from: {', '.join(SECTIONS)}.")
    if reference.DATA.is_dir():
        os.environ["SIMCRED_DATA_DIR"] = str(reference.DATA / "published")
    elif needing := sorted(set(sys.argv[1:] or SECTIONS) & NEED_DATA):
        sys.exit(f"These need the reference data at {reference.DATA}: {', '.join(needing)}.")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}", flush=True)
        for line in SECTIONS[name]():
            print(line, flush=True)
