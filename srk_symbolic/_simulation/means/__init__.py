"""Means without sampling."""
