"""Trains the shipped model: `python -m training [FOLDER]`. The same seed and clips give the same weights."""

import os

# BLAS reads this when numpy is first imported. More threads would also change the order of its sums.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from pathlib import Path

from daemon.events.model import WEIGHTS
from training.clips import FOLDER, read_manifest
from training.credits import CREDITS, credits_for
from training.examples import SEED, examples_from
from training.fitting import fit


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description="Trains the model that labels events.")
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="the clips, with manifest.csv")
    parser.add_argument("--seed", type=int, default=SEED)
    options = parser.parse_args()
    try:
        clips = read_manifest(options.folder)
    except OSError as error:
        parser.error(f"{error.filename}: {error.strerror}; give the folder of the labelled clips")
    print("Playing the scenes. This takes about 15 minutes of CPU time, shared among the cores.", flush=True)
    examples = examples_from(clips, options.folder, options.seed)
    fit(examples, options.seed).save(WEIGHTS)
    CREDITS.write_text(credits_for(clips), encoding="utf-8")
    print(f"Fitted to {len(examples)} events. Wrote {WEIGHTS} and {CREDITS}.")


if __name__ == "__main__":
    main()
