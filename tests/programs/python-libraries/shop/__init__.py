"""A package of the app's own, with data files."""
