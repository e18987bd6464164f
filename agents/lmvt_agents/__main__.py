"""`python -m lmvt_agents` is the `lmvt` command."""

import sys

from lmvt_agents.cli import main

if __name__ == "__main__":
    sys.exit(main())
