"""A progress bar for long jobs, which never reaches the stored outputs of a notebook."""

from tqdm import tqdm

from epikit.kernel import unattended

PATIENCE = 2.0  # seconds before a bar appears


def progress(what: str, total: int | None, unit: str, quiet: bool = False) -> tqdm:
    """Make a bar that appears once a job has taken a while, and is wiped when the job ends."""
    return tqdm(desc=what, total=total, unit=unit, delay=PATIENCE, leave=False, disable=quiet or unattended())
