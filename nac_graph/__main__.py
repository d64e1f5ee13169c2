"""`python -m nac_graph`, which is the same as `nac-graph`."""

import sys

from nac_graph.cli import main

if __name__ == "__main__":
    sys.exit(main())
