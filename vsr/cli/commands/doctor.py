"""`vsr doctor`: check this machine, and print what a bug report needs."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from vsr.cli.printing import print_json

EXAMPLES = """
  vsr doctor
  vsr doctor --device cuda --size 1920x1080
"""
CHECK_FAILED = 1


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--device", action="append", metavar="D", help="cpu, cuda:N or mps (default: all)")
    add("--size", default="640x360", metavar="WxH", help="of the timed frames (default: 640x360)")
    add("--no-test", action="store_true", help="only list the versions, encoders and devices")
    add("--json", action="store_true", help="print one JSON object, for scripts")


def run(arguments: Namespace) -> int:
    from vsr.cli.diagnostics.findings import doctor
    from vsr.media.read.source import parse_size

    size = parse_size(arguments.size, "--size")
    found = doctor(arguments.device or (), size=size, test=not arguments.no_test)
    if arguments.json:
        print_json({"format_version": 1, **asdict(found)})
    else:
        print(", ".join(f"{name} {each or 'missing'}" for name, each in found.versions.items()))
        print("\nEncoders:", ", ".join(name for name, why in found.encoders.items() if not why))
        for name, why in found.encoders.items():
            if why:
                print(f"  {name} does not open: {why}")
        for device in found.devices:
            print(f"\n{device.name}: {device.description}")
            for check in device.checks:
                print(f"  {'ok' if check.passed else 'FAILED':6} {check.name:20} {check.finding}")
    return 0 if found.passed else CHECK_FAILED
