"""Uploaded files: surveyed into rows, given a proposed role each, and then opened from those rows alone.

`survey` says what is in the files, `proposals` holds every guess, and `opening` guesses nothing. `table` shows the rows
for the user to change, and `../upload_box.py` puts the steps together.
"""

from reservelab.ui.dashboard.uploads.opening import open_rows, read_upload
from reservelab.ui.dashboard.uploads.proposals import proposed_rows
from reservelab.ui.dashboard.uploads.rows import Reading

__all__ = ["Reading", "open_rows", "proposed_rows", "read_upload"]
