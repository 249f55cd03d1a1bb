"""Where the next solve starts. A hint saves time, and a plan is right without one."""

from typing import NamedTuple

import numpy as np

from stream_app.model.network.arrays import Floats
from stream_app.model.network.programme import Blocks, Programme
from stream_app.model.network.solver import Basis


class Hint(NamedTuple):
    blocks: Blocks
    """Of the programme that it was made for."""
    basis: Basis
    prices: Floats
    """The shadow prices that belong to `basis`."""

    def fits(self, programme: Programme) -> bool:
        return self.blocks == programme.blocks and len(self.basis) == sum(programme.matrix.shape)


NO_HINT = Hint((), np.zeros(0, np.int8), np.zeros(0))
