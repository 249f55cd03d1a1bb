"""The workers that ours is measured against. Each runs as a process, set up by the REPLAN_ variables."""
