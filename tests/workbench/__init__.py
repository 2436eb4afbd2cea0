"""Tests of the browser workbench."""
