"""State and event in; new state and plans, or a rejection, out. No I/O and no clock."""
