"""The small bay of the panels' tests, and what they share."""

import numpy as np

import reservelab as rl
from reservelab.ui.dashboard.uploads import Reading, read_upload

COST = np.array([[1.0, 5, 2], [4, 9, 3]])

EFFORT = np.array([[8.0, 1, 7], [2, 3, 9]])

MEETING = "The whole meeting, to upload again"

KADAVU = rl.datasets.folder("kadavu_layers")


def open_place(user):
    return read_upload({"saved.zip": user.download(MEETING)}, Reading()).places[-1]
