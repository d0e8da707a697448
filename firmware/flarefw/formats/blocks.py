"""A log is a run of numbered blocks, each naming the SHA-256 of the one before."""

import struct

FORMAT = 1

LOGS = ("minute", "hour", "day", "event", "change")
MINUTE, HOUR, DAY, EVENT, CHANGE = range(5)
DESCRIPTION = 255  # read like a log of one block: the configuration in force

HEADER = ">BBI8s32s"  # format, log, block number, controller's serial, previous block's hash
HEADER_BYTES = struct.calcsize(HEADER)
MAX_BYTES = 4092  # with its CRC-32, a block fills one flash sector
NO_HASH = bytes(32)  # before the first block, and after a damaged one

# Blocks leave the controller in pages, through a user-defined Modbus function.
READ_PAGE = 65
PAGE_REQUEST = ">BIH"  # log, block number, offset
PAGE_REPLY = ">BIHBHI"  # the request again, then the block's state, length and CRC-32
PAGE_BYTES = 237
OPEN, SEALED, OVERWRITTEN, DAMAGED, UNWRITTEN = range(5)
