import sys

from polardict.cli.main import main

sys.exit(main())
