import sys

from flaremeter.cli import main

sys.exit(main())
