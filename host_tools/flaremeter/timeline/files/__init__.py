"""Imported files, joined by time to the controller's records. docs/sources.md has the rules.

The steps, in order:

    import_order      which imports overlap, and which of them goes first
    time_pieces       their time, cut into pieces that no row starts or ends inside
    metered_totals    what the controller measured in each piece
    source_choice     for each input and each piece, the file that is used
    row_remainder     a row's total, less what is already known inside the row
    line_readings     a line's readings and hours in each piece
    gas_split         a flow meter's gas, split between its lines
    file_supply       the last four together: all that the files give
    imported_batches  that as records, for time that the controller has none of
    mended_records    that put into the controller's records, where an input was faulty or absent
    overlap_findings  what a verifier would ask about the join

`joined_files` runs them. They share these words:

    row      a line of an imported file, with its start and its end
    record   a minute, an hour or a day that the controller logged
    piece    a time in which no row starts or ends
    window   as many pieces as are worked on at once
    covered  time whose gas the controller has on record
    gap      the part of a row's or a record's time for which an input has no reading
    rank     a file's place in the order of precedence, from 0
"""

from flaremeter.timeline.files.import_order import import_times
from flaremeter.timeline.files.joined_files import Files

__all__ = ["Files", "import_times"]
