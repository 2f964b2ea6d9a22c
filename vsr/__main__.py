"""`python -m vsr`."""

import sys

from vsr.cli.main import main

sys.exit(main())
