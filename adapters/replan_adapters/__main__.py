import sys

from replan_adapters.cli import main

sys.exit(main())
