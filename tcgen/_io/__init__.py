"""The boundary with files: the interface of a format, and reading and converting through the registry."""
