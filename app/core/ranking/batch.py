"""A batch of scored items, which every step of a list takes and hands on."""

from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest


@dataclass(frozen=True)
class Scored:
    """Items with their scores, as parallel arrays."""

    items: Indices
    scores: Floats
    held_back: Mask
    """These come after all others, whatever their scores."""
    parts: dict[str, Floats]
    """What the scores were made of, by name."""

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, at: Indices | Mask | slice) -> "Scored":
        parts = {name: part[at] for name, part in self.parts.items()}
        return Scored(self.items[at], self.scores[at], self.held_back[at], parts)

    def __add__(self, other: "Scored") -> "Scored":
        return Scored(
            np.append(self.items, other.items),
            np.append(self.scores, other.scores),
            np.append(self.held_back, other.held_back),
            {name: np.append(part, other.parts[name]) for name, part in self.parts.items()},
        )

    def top(self, count: int, among: Mask) -> "Scored":
        """The first `count` of the items that are `among`, in order."""
        best = largest(np.where(among & ~self.held_back, self.scores, -np.inf), count)
        if len(best) < count:
            last = np.where(among & self.held_back, self.scores, -np.inf)
            best = np.append(best, largest(last, count - len(best)))
        return self[best]
