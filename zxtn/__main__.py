"""`python -m zxtn`."""

import sys

from zxtn.cli.main import main

sys.exit(main())
