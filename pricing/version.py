"""The release number of the library and the service."""

__version__ = "2.0.0"
