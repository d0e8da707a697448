"""The site file: read strictly, and compiled for the controller."""

from flaremeter.site.config import Description, compile_config
from flaremeter.site.inputs import Input
from flaremeter.site.lines import Line
from flaremeter.site.model import Modbus, Site, SiteLike, load_site

__all__ = [
    "Description",
    "Input",
    "Line",
    "Modbus",
    "Site",
    "SiteLike",
    "compile_config",
    "load_site",
]
