"""The steps of `build.py`. They run on the author's Python, which may be as old as 3.10."""
