"""The module that componentize-py runs at build time, and takes the exported classes from."""

import importlib
import logging

from . import _adapters, _callbacks, _image, _reporting, _typed

_image.begin()
_adapters.install()
logging.getLogger().setLevel(logging.INFO)
_typed.adapt_imports()
app = importlib.import_module("app")
_reporting.prepare()

globals().update(_typed.exported_classes(_callbacks))
_typed.publish_resources(app)
_image.finish()
