"""The only code that knows HDF5. docs/file-format.md describes the layout."""
