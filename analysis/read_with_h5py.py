"""Read a result file with h5py alone: python analysis/read_with_h5py.py FILE.h5"""

import json
import sys
from typing import Any

import h5py

NEWEST_FORMAT = 4
CONVERGED = 0
SIGMA_PER_FILE_UNIT = 2 ** (1 / 6)  # Lennard-Jones runs put the pair minimum at r = 1


def main(path: str) -> None:
    with h5py.File(path, "r", locking=False) as file:
        if file.attrs.get("format") != "ljmpi" or file.attrs["format_version"] > NEWEST_FORMAT:
            sys.exit(f"{path} is not an ljmpi result file of format version 1 to {NEWEST_FORMAT}")
        for name, run in file["runs"].items():
            if "n_atoms" not in getattr(run, "attrs", ()):  # a user's addition
                continue
            model: dict[str, Any] = {}
            if "potential" in run.attrs:
                model = json.loads(file["potentials"][run.attrs["potential"]].attrs["description"])
            print(f"{name}: {run.attrs['n_atoms']} atoms, {json.loads(run.attrs['settings'])}")
            trials, minima = run["trials"], run["minima"]
            energies = trials["energy"][:][trials["status"][:] == CONVERGED]
            print(f"  {len(trials['index'])} trials, {len(energies)} converged")
            if len(minima["energy"]):  # an unfinished run may have none yet
                lowest = minima["energy"][0]
                # Lennard-Jones, molecules and calculators store no scale.
                bond_energy = model["scale"]["energy"] if "scale" in model else 1.0
                hits = (energies <= lowest + 1e-5 * bond_energy).sum()
                print(f"  lowest {lowest:.6f}: {hits} trials, first trial {minima['trial'][0]}")
                atom = minima["positions"][0, 0]
                if "potential" in run.attrs:
                    label = model["labels"][minima["species"][0, 0] if "species" in minima else 0]
                    print(f"  its first atom, {label}, in {model['length_unit']}: {atom}")
                else:
                    print(f"  its first atom, with sigma = 1: {atom * SIGMA_PER_FILE_UNIT}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
