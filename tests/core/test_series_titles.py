"""Which parts of a series its titles put on the main line."""

import pytest

from app.core.series_titles import Title, side_parts


@pytest.mark.parametrize(
    ("title", "words", "numbers"),
    [
        ("Kurogane 2nd Season Part Two", "kurogane", (2, 2)),
        ("Friday the 13th Part 2 (1981)", "friday 13th", (2,)),
        ("Star Wars: Episode I - The Phantom Menace", "star wars phantom menace", (1,)),
        ("Season of the Witch", "season of witch", ()),
        ("Room 237", "room 237", ()),
        ("2 Guns", "guns", ()),
        ("", "", ()),
    ],
)
def test_a_title_has_words_and_numbers(title, words, numbers):
    parsed = Title.of(title)
    assert (parsed.words, parsed.numbers) == (words.split(), numbers)


@pytest.mark.parametrize(
    "series",
    [
        "Bourne Identity | Bourne Supremacy | Bourne Ultimatum",
        "Potter: Stone | Potter: Chamber | Potter: Hallows Part 1 | Potter: Hallows Part 2",
        "Alien | Aliens | Alien 3 | Alien: Resurrection",
        "Rocky | Rocky II | Rocky III | Rocky Balboa",
        "Trek: The Motion Picture | Trek: Khan | Trek III: Spock | Trek: Generations | Trek 3",
        "Scary Movie | Scary Movie 2",
        "Life | ~Life: Blue Shift | Life 2 | ~Life 2: Lost Coast | Life 2: Episode One",
        "~Kurogane OVA | Kurogane Season 1 | ~Kurogane Movie 2 | Kurogane Season 2",
    ],
)
def test_only_the_marked_titles_are_side_parts(series):
    titles = series.split(" | ")
    users = [5 if title.startswith("~") else 10 for title in titles]
    found = side_parts([Title.of(title.lstrip("~")) for title in titles], users)
    assert [titles[k] for k in sorted(found)] == [x for x in titles if x.startswith("~")]
