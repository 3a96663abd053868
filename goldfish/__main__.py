"""``python -m goldfish`` is the ``goldfish`` command."""

import sys

from goldfish.cli import main

sys.exit(main())
