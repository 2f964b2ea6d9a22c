"""From pictures to an output, with its source's other tracks."""
