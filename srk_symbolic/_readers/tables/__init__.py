"""Tableaux in labelled rows: CSV, TSV and xlsx."""
