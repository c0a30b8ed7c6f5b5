"""The parts that the dock's pages share."""
