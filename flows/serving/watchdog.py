"""Run as a module with a note's path, it waits for its parent, and reports it if it was killed."""

import sys
from pathlib import Path

from .children import wait_for_parent_to_end

if __name__ == "__main__":
    wait_for_parent_to_end()
    if (note := Path(sys.argv[1])).exists():
        from .killed import report_after_end

        report_after_end(note)
