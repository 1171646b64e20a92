import sys

from replan_adapters.cli import main

if __name__ == "__main__":
    sys.exit(main())
