"""Train a method: `python train.py experiment=fast data.root=FOLDER`. The same as `vsr train`."""

import sys

from vsr.cli.commands.train import main

if __name__ == "__main__":
    sys.exit(main())
