"""From a site file to a metering controller: the board, the bundle, and the copy."""
