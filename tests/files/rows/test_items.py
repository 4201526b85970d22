import pytest

from app.errors import InvalidInputError
from tests.files.reading import items, zipped

HEAT = {"01": {"title": "Heat, The (1995)", "tags": ("Action", "Crime")}}


@pytest.mark.parametrize(
    "content",
    [
        'movieId,title,genres\n01,"Heat, The (1995)",Action|Crime\n',
        "01::Heat, The (1995)::Action|Crime\n",
        "01\tHeat, The (1995)\tAction|Crime\n",
        'isbn;id;Name;Genres\n9;01;Heat, The (1995);"Action, Crime"\n',
        '{"id": "01", "title": "Heat, The (1995)", "tags": ["Action", "Crime"]}',
        "01|Heat, The (1995)|01-Jan-1995||url|0|1|0|0|0|0|1" + "|0" * 12,
        zipped({"ml/ratings.dat": "", "ml/movies.dat": "01::Heat, The (1995)::Action|Crime"}),
    ],
    ids=range(7),
)
def test_catalogs(content):
    assert items(content) == HEAT


@pytest.mark.parametrize(
    ("encoding", "titles"),
    [
        ("cp1252", ["Amélie", "Les Misérables", "It’s a Wonderful Life", "Die Brücke", "Señor"]),
        ("cp1251", ["Война и мир", "Брат", "Иван Васильевич меняет профессию", "Москва слезам"]),
        ("cp1250", ["Człowiek z żelaza", "Pan Wołodyjowski", "Miś", "Chłopi", "Ziemia obiecana"]),
        ("cp932", ["千と千尋の神隠し", "七人の侍", "となりのトトロ", "東京物語", "もののけ姫"]),
    ],
)
def test_windows_code_pages(encoding, titles):
    text = "id,title\n" + "".join(f"{k},{title}\n" for k, title in enumerate(titles))
    assert [one["title"] for one in items(text.encode(encoding)).values()] == titles


def test_too_little_text_to_tell_asks_for_the_encoding():
    with pytest.raises(InvalidInputError, match=r"--encoding.*cp1251, which gives 'Брат'"):
        items("1,Брат".encode("cp1251"))


def test_a_given_encoding_wins():
    assert (
        items("id,title\n1,Příliš\n".encode("cp1250"), encoding="cp1250")["1"]["title"] == "Příliš"
    )


def test_quotes_in_a_tab_separated_title_are_part_of_it():
    assert items('1\t"Great" Cats\n2\tUp\n')["1"] == {"title": '"Great" Cats'}


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("1,1995,Heat\n", "item,-,title"),
        ("nr,titel\n1,Heat\n2,Up\n", "item=nr,title=titel"),
        ("id,label\n1,Heat\n", "title=label"),
    ],
)
def test_doubts_ask_for_the_columns(content, columns):
    with pytest.raises(InvalidInputError, match="--columns"):
        items(content)
    assert items(content, columns=columns)["1"] == {"title": "Heat"}
