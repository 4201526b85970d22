"""Ratings to test with: generated ones, and real ones where they are on this machine."""

import os
from pathlib import Path

import numpy as np
import pytest

from app.core.interactions.history import History

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SFR_DATA_DIR", ROOT.parent / "shared" / "data"))


def real_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in {DATA}; set SFR_DATA_DIR to the real rating data")
    return DATA / name


def rated(items, ratings, times=None):
    """The history of someone who gave these ratings to the items at these indices."""
    times = None if times is None else np.array(times, float)
    return History.of_ratings(np.array(items), np.array(ratings, float), times)


def genre_rows(users=120, items=30, density=0.5, seed=0):
    """Item `m{k}` has the genre `k % 3`; each user likes some genres more than others."""
    rng = np.random.default_rng(seed)
    quality = rng.normal(0, 0.3, items)
    rows = []
    for user in range(users):
        taste = rng.normal(0, 1, 3)
        for item in np.flatnonzero(rng.random(items) < density):
            rating = 3.2 + quality[item] + taste[item % 3] + rng.normal(0, 0.4)
            rows.append((f"u{user}", f"m{item}", float(np.clip(np.round(rating), 1, 5))))
    return rows


def serial_rows(users=300, items=60, length=8, seed=0):
    """With times. Each user takes up a series at some episode `e{k}`, and follows it in order."""
    rng = np.random.default_rng(seed)
    return [
        (f"u{user}", f"e{(first + step) % items}", float(rng.integers(4, 6)), 1e9 + start + step)
        for user in range(users)
        for first, start in [(rng.integers(items), 10.0 * user)]
        for step in range(length)
    ]


def genre_events(users=150, items=30, seed=0):
    """Each user buys from one genre, `k % 3` of the item `m{k}`, and views a little of anything."""
    rng = np.random.default_rng(seed)
    return [
        (f"u{user}", f"m{item}", "use" if item % 3 == user % 3 else "view")
        for user in range(users)
        for item in range(items)
        if rng.random() < (0.5 if item % 3 == user % 3 else 0.03)
    ]


def fan_rows(users=300, genres=5, items=150, seed=0):
    """Each user rates films of two genres, `k % genres` of the item `m{k}`, and few others."""
    rng = np.random.default_rng(seed)
    rows = []
    for user in range(users):
        liked = rng.choice(genres, 2, replace=False)
        mood = rng.normal(0, 0.6, genres)
        for item in range(items):
            is_liked = item % genres in liked
            if rng.random() < (0.45 if is_liked else 0.02):
                rating = 2.2 + 1.8 * is_liked + mood[item % genres] + rng.normal(0, 0.4)
                rows.append((f"u{user}", f"m{item}", float(np.clip(np.round(rating), 1, 5))))
    return rows
