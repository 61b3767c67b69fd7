"""A biped stands for a second, and then knows that it has not moved."""
import sys

import numpy as np
import surefoot as sf

t = np.arange(500) * 2_000_000  # Nanoseconds.
with sf.Client(*sys.argv[1:]).create_session({"robot": {"feet": ["left", "right"]}}) as session:
    estimates = session.run(sf.imu(t, np.zeros((500, 3)), np.tile([0, 0, 9.81], (500, 1))),
                            sf.feet(t, np.tile([[0, 0.1, -0.8], [0, -0.1, -0.8]], (500, 1, 1))),
                            sf.contacts(t, np.ones((500, 2))))
print(f"height {estimates.position[-1, 2]:.3f} m after {len(estimates)} estimates")
