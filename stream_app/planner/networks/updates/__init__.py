"""From one definition of a network to the next: a roll, and then a merge or a whole new network."""
