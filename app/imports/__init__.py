"""Turns the files that users have into requests, for the routes, the command line and the library alike."""
