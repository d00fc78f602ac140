"""The loads under which recorder rows are counted, here and in the benchmark."""

import random

from simulator import models

# The least and the most amperes drawn. Each reading is drawn anew, which is the worst case.
LOADS = {"rest": (0, 0), "wandering": (4.6, 5.4), "jitter": (15, 25)}


def noisy_board(load, **options):
    """Return a 16-cell pack with ±1 mV of noise on its cells."""
    draw = random.Random(1).uniform
    return models.pb_15(noise=0.001, current=lambda _: -draw(*LOADS[load]), **options)
