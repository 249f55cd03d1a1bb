"""The mathematics, one model a package. No messages, no state and no I/O."""
