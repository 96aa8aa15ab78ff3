"""Roots, searches and special functions that know nothing of reliability."""
