"""Draw the image that docs/densities.md stipples: `python docs/figures/spheres.py spheres.png`."""

import sys

import numpy as np
from PIL import Image

WIDTH, HEIGHT = 900, 450
LIGHT = np.array([-0.5, -0.6, 0.62])  # towards the lamp: left, up and forwards
SPHERES = [(250, 205, 175), (560, 290, 105), (760, 350, 55)]  # centre and radius, in pixels

y, x = np.mgrid[:HEIGHT, :WIDTH] + 0.5
darkness = np.zeros((HEIGHT, WIDTH))
for left, top, radius in SPHERES:
    across, down = (x - left) / radius, (y - top) / radius
    shadow = 0.75 * np.clip(1 - ((across - 0.4) / 1.25) ** 2 - ((down - 0.97) / 0.2) ** 2, 0, 1) ** 1.5
    depth_squared = 1 - across**2 - down**2
    lit = (np.dstack([across, down, np.sqrt(depth_squared.clip(0))]) @ LIGHT).clip(0, 1)
    darkness = np.where(depth_squared > 0, 0.01 + 0.8 * (1 - lit) ** 1.3, np.maximum(darkness, shadow))
Image.fromarray(np.round(255 * (1 - darkness)).astype(np.uint8)).save(sys.argv[1])
