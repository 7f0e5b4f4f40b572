"""The reading of tables from files as people save them, and the folders that output is written to."""
