"""Coordinate files, and what can be said about one structure: symmetry, motif, curvature."""
