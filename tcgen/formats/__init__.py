"""The built-in file formats, one folder each. They are reached by name; none of this Python is public.

A folder's `__init__.py` holds its `Format`, which the entry points register. Every command imports these
modules, so they import their readers and writers only when called. The modules beside the folders are what
several formats share.
"""
