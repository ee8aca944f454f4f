"""The machine: threads, memory, compiling, and files that are written safely."""
