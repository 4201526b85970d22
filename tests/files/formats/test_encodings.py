from itertools import combinations

import pytest

from app.errors import InvalidInputError
from tests.files.reading import items, opened

TITLES = {
    "cp1252": ["Amélie", "Les Misérables", "It’s Größer", "¿Qué será?", "« Été »", "São João"],
    "cp1250": ["Człowiek z żelaza", "Pan Wołodyjowski", "Chłopi", "Śluby panieńskie"],
    "cp1251": ["Брат", "Ёлки", "Война и мир", "Сталкер", "ДМБ", "Ирония судьбы"],
    "cp932": ["東京物語", "アキラ", "七人の侍", "乱", "となりのトトロ", "羅生門"],
    "gb18030": ["活着", "霸王别姬", "英雄", "大话西游", "让子弹飞", "红高粱"],
    "cp949": ["기생충", "올드보이", "괴물", "살인의 추억", "부산행"],
    "cp950": ["悲情城市", "臥虎藏龍", "海角七號", "那些年", "飲食男女"],
    "cp1253": ["Κυνόδοντας", "Πολίτικη κουζίνα", "Στέλλα", "Αλέξης Ζορμπάς"],
}


def catalog(titles, encoding):
    return ("id,title\n" + "".join(f"{k},{one}\n" for k, one in enumerate(titles))).encode(encoding)


@pytest.mark.parametrize("encoding", TITLES)
def test_a_short_file_is_read_right_or_its_code_page_is_offered(encoding):
    known = TITLES[encoding]
    for titles in (one for size in range(len(known)) for one in combinations(known, size + 1)):
        try:
            read = [one["title"] for one in items(catalog(titles, encoding)).values()]
        except InvalidInputError as error:
            refusal = str(error)
            assert f"--encoding {encoding}," in refusal, titles
            assert encoding != "cp1252", titles
        else:
            assert read == [*titles]


def test_a_stray_byte_spoils_only_the_cell_that_it_is_in():
    content = "user,item,rating,r\xe9sum\xe9\nu,Zoë,3,café\nu,Chloë,4,".encode() + b"\xe9\n"
    rows, file = opened(content)
    assert [row[1] for row in rows] == ["Zoë", "Chloë"]
    assert "line 3 has a byte that is not UTF-8" in file.report.notes[0]
    damaged = "id,title\n1,Café\n2,Zoë ".encode() + b"\xff\n"
    assert items(damaged, skip_bad_rows=True) == {"1": {"title": "Café"}}
