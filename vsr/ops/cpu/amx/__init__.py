"""Convolutions in bf16 on AMX, Intel's Advanced Matrix Extensions."""
