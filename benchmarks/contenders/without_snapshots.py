"""Our worker, with no snapshot ever falling due. Only for measuring what they cost."""

import math
import sys

from stream_app.cli import main
from stream_app.service import snapshots

if __name__ == "__main__":
    vars(snapshots).update({name: math.inf for name in vars(snapshots) if name.startswith("AFTER_")})
    sys.argv[1:] = ["serve"]
    main()
