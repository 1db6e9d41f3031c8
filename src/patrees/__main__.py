"""`python -m patrees`."""

import sys

from patrees._cli import main

sys.exit(main())
