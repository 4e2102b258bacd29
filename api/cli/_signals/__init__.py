"""The files that `polecraft apply` reads and writes, a block at a time."""
