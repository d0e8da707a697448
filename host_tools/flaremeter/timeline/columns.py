"""Where a record keeps what it knows of each of a line's inputs."""

from flarefw.formats import records

# For each role, the bit of a line's "flags" that says that its input was faulty.
FAULT = {
    flag.removesuffix("_fault"): 1 << bit
    for bit, flag in enumerate(records.LINE_FLAGS)
    if flag.endswith("_fault")
}

# For each role whose mean a record keeps, the column. In these, 0 stands for no value.
MEANS = {"temperature": "temperature_ck", "pressure": "pressure_dapa", "chamber": "chamber_ck"}
