"""Translators from the text of each language to the statements of ``program``."""
