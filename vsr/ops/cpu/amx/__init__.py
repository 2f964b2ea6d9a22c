"""Convolutions in bf16 on the matrix unit of Intel's processors, AMX."""
