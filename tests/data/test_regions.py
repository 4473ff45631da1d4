import polars as pl
import pycountry
import pytest
from reading import day, figures, frame, kinds, said, values

from epiloom._core.errors import InputError
from epiloom.data.reader import read
from epiloom.data.regions import built_in, find_place


def table(*names):
    return pl.concat(frame(region=name, new_cases=[n, n]) for n, name in enumerate(names, 1))


def test_every_region_is_found_by_code_and_by_each_official_name():
    assert len(built_in()) == 86
    for place in built_in().values():
        for name in (place.code, place.name_en, place.name_ru, place.name_ru.upper()):
            assert find_place(name) == place
    for subdivision in pycountry.subdivisions.get(country_code="RU"):
        assert find_place(subdivision.name).code == subdivision.code


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("ХМАО", "RU-KHM"),
        ("Ханты-Мансийский автономный округ – Югра", "RU-KHM"),
        ("СПб", "RU-SPE"),
        ("г. Санкт-Петербург", "RU-SPE"),
        ("St. Petersburg", "RU-SPE"),
        ("Мск", "RU-MOW"),
        ("Moscow region", "RU-MOS"),
        ("Респ. Алтай", "RU-AL"),
        ("Republic of Tatarstan", "RU-TA"),
        ("RU-TT", "RU-TA"),
        ("Тoмcкая обл.", "RU-TOM"),
        ("Тверская область2)", "RU-TVE"),
        ("Еврейская авт. область", "RU-YEV"),
        ("Ненецкий АО", "RU-NEN"),
        ("Кемеровская область - Кузбасс", "RU-KEM"),
        ("г. Томск", None),
        ("Кировский район", None),
        ("NA", None),
        ("AL", None),
    ],
)
def test_everyday_names(name, code):
    assert getattr(find_place(name), "code", None) == code


@pytest.mark.parametrize("name", ["Алтай", "Altai"])
def test_altai_is_refused_with_both_candidates(name):
    with pytest.raises(InputError, match=r"\(RU-AL\) or .*\(RU-ALT\)"):
        find_place(name)
    with pytest.raises(InputError, match=r"\(RU-AL\) or .*\(RU-ALT\)"):
        read(table(name, "Томская область"))


def test_altai_beside_the_krai_is_the_republic():
    data = read(table("Алтай", "Алтайский край"))
    assert values(data, "RU-AL") == [1, 1]
    assert "Республика Алтай" in said(data, "assumed_region")


def test_a_town_among_towns_does_not_get_its_oblast_population():
    assert read(table("Tomsk", "Omsk")).regions == ("RU-OMS", "RU-TOM")
    towns = read(table("Tomsk", "Seversk", "Asino"))
    assert towns.places["Tomsk"].population is None


def test_codes_stay_text_and_lookalikes_are_listed(read_text):
    codes = ("01", "07", "7", "7.0", "AT", "NA", "US")
    data = read_text("date,region,new_cases\n" + "".join(f"2021-03-01,{c},1\n" for c in codes))
    assert data.regions == codes
    assert "07, 7, 7.0" in said(data, "similar_regions")


def test_a_misspelt_region_is_listed_with_the_nearest():
    data = read(table("Томская облсть", "Омская область", "Москва"))
    assert "Is it Томская область?" in said(data, "unknown_region")


@pytest.mark.parametrize(
    "total",
    ["Россия", "Российская Федерация", "Итого", "Total", "Сибирский федеральный округ", "СФО"],
)
def test_totals_among_regions_are_left_out(total):
    data = read(table("Томская область", "Омская область", total))
    assert data.regions == ("RU-OMS", "RU-TOM")
    assert total in said(data, "total_left_out")


def test_russia_alone_is_a_region():
    assert read(table("Россия")).places["RU"].population == 146_748_590


def test_a_total_known_only_by_its_size_is_flagged():
    assert "C equals the sum" in said(read(table("A", "B", "C")), "total_kept")


def test_a_region_listed_with_and_without_its_okrugs_counts_once():
    data = read(table("Тюменская область", "ХМАО", "Тюменская область без автономных округов"))
    assert values(data, "RU-TYU") == [3, 3]


@pytest.mark.parametrize("padding", [None, 0])
def test_a_renamed_region_is_merged_when_both_names_are_known(padding):
    old = frame(region="Кемеровская область", total_cases=[10, 20, padding, padding])
    new = frame(region="Кузбасс", total_cases=[padding, padding, 35, 45])
    data = read([old, new])
    assert figures(data, "RU-KEM") == [(1, 1, 10), (2, 1, 15), (3, 1, 10)]
    assert "merged_names" in kinds(data)


def test_an_unknown_region_that_splits_is_named_and_never_padded():
    later = [frame(region=name, total_cases=[None, None, 12, 15]) for name in ("North", "South")]
    data = read([frame(region="Whole", total_cases=[10, 20]), *later])
    assert figures(data, "Whole") == [(1, 1, 10)]
    assert figures(data, "North") == [(3, 1, 3)]
    assert "Whole end here and those for North, South begin" in said(data, "renamed_or_split")
    assert data.until(day(1)).regions == ("Whole",)


def test_a_title_can_name_the_region(read_text):
    data = read_text("COVID-19: Томская область\nДата;Новых случаев\n21.03.2021;5\n")
    assert data.regions == ("RU-TOM",)
