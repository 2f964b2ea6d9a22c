"""Upscale a video: `python infer.py input=in.mp4 output=out.mp4 method=fast scale=4`."""

import sys

from vsr.cli.commands.infer import main

if __name__ == "__main__":
    sys.exit(main())
