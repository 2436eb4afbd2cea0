"""Lays responses out as tables and workbooks, for the command line and the workbench."""
