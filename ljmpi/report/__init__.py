"""Statistics, tables and figures. Nothing here starts MPI."""
