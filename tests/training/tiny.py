"""The smallest run of `fast` that still carries a state."""

from tests.promises import make_fixtures

TRAIN = [word.replace(".bank=", ".pool_size=") for word in make_fixtures.TRAIN]
