"""Ratings and events, and the only copy of the rules between them.

docs/concepts/data-model.md gives those rules in prose.

    rows.py         one interaction, and the kinds that there are
    columns.py      many interactions as they were read, in no order
    log.py          `Log`, all interactions; and `Pairs`, the one that counts for each user and item
    stars.py        `Stars`, the ratings alone, which the rating model learns from
    history.py      `History`, one user's slice of a log

    variants.py     a variant's interactions count for its product
    arrival.py      the time that a sent interaction gets, and what is a retry
    occasions.py    which repeats of an event are kept
    precedence.py   which of a user's interactions with an item wins
    liking.py       what counts as liked
    strength.py     what an event's value counts

Importers and the store use the rules too, so nothing here loads numba unless it builds a matrix.
"""
