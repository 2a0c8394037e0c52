"""A log as a table, in any file format: its rows, its headings and what its cells mean."""
