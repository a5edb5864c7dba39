"""`python -m turncost_planner.cli` is the same as `turncost`."""

import sys

from turncost_planner.cli import main

sys.exit(main())
