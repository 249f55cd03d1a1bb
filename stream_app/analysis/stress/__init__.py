"""The stress test of a network: each supplier and each line is taken out in turn."""
