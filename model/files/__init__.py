"""Reading and writing case files and data files."""
