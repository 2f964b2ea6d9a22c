"""The parts of `vsr doctor`: what the machine has, and whether it gives the right frames."""
