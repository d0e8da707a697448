"""Bundles for the modelled ESP32 in tests/micropython/hardware."""

import shutil

from flaremeter import sources


def modelled_board(folder):
    """The NORVI's folder, changed only so that the unix port can load its image."""
    board = shutil.copytree(sources.BOARDS / "norvi_ae04", folder / "modelled")
    text = (board / "board.toml").read_text()
    # The unix port's name for its machine ends in "version".
    text = text.replace('"xtensawin"', '"x64"').replace('"ESP32"', '"version"')
    (board / "board.toml").write_text(text)
    return board


def in_hex(files):
    return {name: data.hex() for name, data in files.items()}
