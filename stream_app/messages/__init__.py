"""What crosses the wire: chains, events, plans and rejections. The source of `schemas/`."""
