"""What the records of a partitioned log mean, and which messages they call for. No I/O and no clock."""
