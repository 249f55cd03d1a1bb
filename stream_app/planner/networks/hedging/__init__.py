"""Plans for outages whose ends nobody knows."""
