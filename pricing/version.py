"""The release number of the library and the service."""

__version__ = "1.0.0"
