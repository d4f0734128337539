"""What a page needs of the Jupyter kernel that runs it: who runs it, papermill's names, and an early end."""

import ast
import sys
import warnings
from itertools import pairwise
from typing import Any

from epikit.errors import EpikitError, unknown_name


def shell() -> Any:
    """The IPython shell of the kernel that runs this code, or None outside a notebook."""
    ipython = sys.modules.get("IPython")
    found = ipython and ipython.get_ipython()
    return found if hasattr(found, "kernel") else None


def unattended() -> bool:
    """Whether a program runs this notebook. Unlike JupyterLab, it tells the kernel to expect no typing."""
    return bool(shell()) and not shell().kernel.get_parent().get("content", {}).get("allow_stdin", True)


def cells_run() -> int:
    """How many cells the notebook has run, by which the site finds the cell that judged a claim."""
    return shell().execution_count if shell() else 0


def check_parameters() -> None:
    """Refuse a name from ``papermill -p`` that the `parameters` cell lacks. papermill itself only warns."""
    cells = shell().history_manager.input_hist_parsed if shell() else []
    for before, cell in reversed(list(pairwise(cells))):
        # papermill puts a cell with this first line right after the `parameters` cell.
        if cell.startswith("# Parameters\n") and "changes" in (offered := _assigned(before)):
            for name in _assigned(cell):
                if name not in offered:
                    raise EpikitError(
                        f"{unknown_name('name in the `parameters` cell', name, offered)} "
                        'Set any other parameter or initial value with -y "changes: {NAME: VALUE}".'
                    )
            return


def _assigned(code: str) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except SyntaxError:  # the history also holds cells that failed
        return []
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def end_page() -> None:
    """Leave the later cells undone.

    Under papermill they pass without effect, since it records any exception as a failure. A person at the
    keyboard keeps a working kernel: "Run all" stops here.
    """
    if unattended():
        shell().input_transformers_cleanup.append(lambda lines: ["pass\n"])
        return
    warnings.filterwarnings("ignore", "To exit: use")  # IPython's advice on leaving a terminal
    raise SystemExit(0)
