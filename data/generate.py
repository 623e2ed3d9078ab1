"""Writes the simulated raw files of every bundled case study. Run `python data/generate.py [folder]`."""

from __future__ import annotations

import sys
from pathlib import Path

from simulate import florida_keys, hawaii, kadavu, kadavu_layers

if __name__ == "__main__":
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    florida_keys.write(root / "florida_keys")
    hawaii.write(root / "hawaii")
    kadavu.write(root / "kadavu_rasters", root / "kadavu_marxan")
    kadavu_layers.write(root / "kadavu_layers")
