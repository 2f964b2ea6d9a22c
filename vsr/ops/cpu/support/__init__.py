"""What the compiled loops are made with: the compiler, vectors, threads and buffers."""
