"""A biped stands for a second and then walks 4 m, and Surefoot says how far it has come."""
import numpy as np
import surefoot as sf
from numpy.typing import NDArray

STEP_S, SPEED = 0.5, 0.5
t = np.arange(5001) * 0.002
stamps = np.round(t * 1e9).astype(np.int64)


def way(time: NDArray[np.float64]) -> NDArray[np.float64]:
    """It speeds up smoothly, from the first second to the third."""
    ramp = np.clip(time - 1, 0, 2)
    speeding_up = ramp / 2 - np.sin(np.pi * ramp / 2) / np.pi
    return np.asarray(SPEED * (speeding_up + np.maximum(time - 3, 0)))


# The feet take turns. In its step a foot swings from where the body was to where it will be.
steps = np.floor(t / STEP_S)
feet, contact = np.zeros((len(t), 2, 3)), np.zeros((len(t), 2))
for foot, side in enumerate((0.1, -0.1)):
    swings = steps % 2 == foot
    share = np.where(swings, (1 - np.cos(np.pi * (t / STEP_S - steps))) / 2, 0)
    last = (steps + np.where(swings, -0.5, 0.5)) * STEP_S
    x = way(last) + share * (way(last + 2 * STEP_S) - way(last))
    lift = 0.05 * np.sin(np.pi * share)
    feet[:, foot] = np.column_stack([x - way(t), np.full(len(t), side), lift - 0.8])
    contact[:, foot] = ~swings
force = np.column_stack([np.gradient(np.gradient(way(t), t), t), 0 * t, 0 * t + 9.81])

estimates = sf.run(sf.imu(stamps, np.zeros_like(force), force), sf.feet(stamps, feet),
                   sf.contacts(stamps, contact), set={"robot.feet": ["left", "right"]})
print(f"walked {estimates.position[-1, 0]:.2f} m of {way(t)[-1]:.2f}, "
      f"at a height of {estimates.height[-1]:.2f} m")
