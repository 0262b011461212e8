"""Reading and writing files: paths, encodings, tables and atomic output."""
