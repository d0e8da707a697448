"""The flaremeter controller's firmware."""

VERSION = "0.3.0"
