"""`python -m runoff.flows.cli` is `runoff`."""

from . import main

if __name__ == "__main__":
    raise SystemExit(main())
