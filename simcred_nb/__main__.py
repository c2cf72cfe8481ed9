import sys

from ._batch.cli import main

sys.exit(main())
