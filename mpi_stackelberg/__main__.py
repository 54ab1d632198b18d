"""python -m mpi_stackelberg"""

import sys

from .cli.main import main

sys.exit(main())
