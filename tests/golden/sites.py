"""Three invented sites, each as the files that it would import."""

import numpy as np

START, DAY = 1_700_000_000, 86_400
GENRES = ["Crime", "Comedy", "Space", "Romance"]
NOUNS = ["Harbour", "Garden", "Signal", "Winter", "Ladder", "Mirror", "Orchard", "Lantern"]
RANGES = ["Tea", "Coffee", "Baking", "Garden", "Cycling", "Stationery"]


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def films():
    """Star ratings with times, a stated series, and a few films that nobody has rated."""
    rng, count = np.random.default_rng(1), 80
    items = [
        (f"f{k}", f"{NOUNS[k % 8]} {NOUNS[k // 10 % 8]} ({1980 + k % 40})", GENRES[k % 4])
        + (("Saga", k // 4) if k in (4, 8, 12) else ("", ""))
        for k in range(count + 6)
    ]
    quality, fame = rng.normal(0, 0.4, count), 1 / np.arange(5, count + 5)
    ratings = []
    for user in range(200):
        taste, first = rng.normal(0, 0.9, 4), rng.integers(300)
        odds = fame * np.exp(taste[np.arange(count) % 4])
        chosen = rng.choice(count, 2 + user % 40, replace=False, p=odds / odds.sum())
        for step, k in enumerate(chosen):
            stars = np.clip(round(3.3 + quality[k] + taste[k % 4] + rng.normal(0, 0.5)), 1, 5)
            ratings.append((f"u{user}", f"f{k}", stars, START + (first + step) * DAY))
    return {
        "items": csv("id,title,tags,series,position", items),
        "ratings": csv("user,item,rating,timestamp", ratings),
    }


def shop():
    """Orders with quantities and repeats, views, dismissals, variants and a few reviews."""
    rng, count = np.random.default_rng(2), 90
    items = [
        (f"p{k}", f"{RANGES[k % 6]} {NOUNS[k % 8]}", RANGES[k % 6], "", 3 + k % 20)
        for k in range(count + 4)
    ]
    items += [(f"p{k}-{size}", "", "", f"p{k}", "") for k in range(6) for size in "SL"]
    events, reviews = [], []
    for user in range(220):
        odds = np.where(np.arange(count) % 6 == user % 6, 8, 1) / np.arange(8, count + 8)
        for day in np.sort(rng.choice(200, 1 + user % 7, replace=False)):
            moment = START + day * DAY + user
            for k in rng.choice(count, rng.integers(1, 6), replace=False, p=odds / odds.sum()):
                item = f"p{k}-{rng.choice(['S', 'L'])}" if k < 6 else f"p{k}"
                kind = rng.choice(["use", "view", "like", "dismiss"], p=[0.65, 0.25, 0.05, 0.05])
                value = rng.integers(1, 9) if kind == "use" else ""
                events.append((f"u{user}", item, kind, moment, value))
                if kind == "use" and user % 5 == 0:
                    reviews.append((f"u{user}", item, rng.integers(2, 6), moment + 600))
    return {
        "items?attributes=price": csv("id,title,tags,variant_of,price", items),
        "events": csv("user,item,kind,timestamp,value", events),
        "ratings": csv("user,item,rating,timestamp", reviews),
    }


def sessions():
    """Anonymous clicks, two minutes apart, that wander through a sparse catalog and return."""
    rng, count, clicks = np.random.default_rng(3), 900, []
    for session in range(1500):
        path = [rng.integers(count)]
        for _ in range(1 + session % 6):
            returns = rng.random() < 0.25
            path.append(rng.choice(path) if returns else (path[-1] + rng.integers(1, 4)) % count)
        clicks += [
            (f"u{session}", f"a{k}", "view", START + session * 900 + step * 120)
            for step, k in enumerate(path)
        ]
    return {"events": csv("user,item,kind,timestamp", clicks)}


SITES = {"films": films, "shop": shop, "sessions": sessions}
