"""The end of an archive, which is all that a pull needs, read in a time that never grows."""

from flarefw.formats import blocks
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry

_RECENT = 128  # entries that are read and checked in full


class Tail(Archive):
    """Reads and checks the newest entries, and those that hold the last block of each log.

    Only its last history is sound, and only at the ends of its chains. An entry that was altered
    further back goes unseen here, but stays as plain to `report` and `verify` as it was.
    """

    def _sort(self, entry: Entry) -> None:
        if entry.kind != "mend":  # which never moves the end of the newest history
            super()._sort(entry)

    def _skip(self) -> None:
        (newest,) = self._db.execute("SELECT max(seq) FROM ledger").fetchone()
        if not newest or newest <= _RECENT:
            return
        self.count = newest - _RECENT
        self.hash = self._stored_hash(self.count)
        controller = next(self._newest("controller", "", 0), None)
        if controller is None:
            return
        descriptions = list(self._newest("description", "", controller.seq))
        latest_gaps = [next(self._newest("lost", log, controller.seq), None) for log in blocks.LOGS]
        for entry in [controller, *reversed(descriptions), *filter(None, latest_gaps)]:
            with self._naming(entry):
                self._sort(entry)
        for chain in self._histories[-1].chains.values():
            # A block that was open at a pull is stored in pieces. Go back to its first.
            for piece in self._newest("block", chain.name, controller.seq):
                chain.blocks[piece.block] = piece.data + chain.blocks.get(piece.block, b"")
                if piece.offset == 0:
                    break
