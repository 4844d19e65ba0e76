"""The words that the reader knows, in English and the larger Western European languages."""

import re
import unicodedata
from collections.abc import Iterable


def plain(text: str) -> str:
    """`text` in lower case, without accents."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return text.lower()


def _meanings(**synonyms: str) -> dict[str, str]:
    return {word: meaning for meaning, words in synonyms.items() for word in words.split()}


_MONTH_NAMES = [
    "january januar janner janvier janv enero ene gennaio gen janeiro januari jan",
    "february februar fevrier fevr fev febrero febbraio fevereiro februari feb",
    "march marz maerz mrz mars marzo marco maart mrt mar",
    "april avril avr abril abr aprile apr",
    "may mai mayo maggio mag maio mei maj",
    "june juni juin junio giugno giu junho jun",
    "july juli juillet juil julio luglio lug julho jul",
    "august aout agosto ago augustus augusti aug",
    "september septembre septiembre settembre setembro set sept sep",
    "october oktober okt octobre octubre ottobre ott outubro out oct",
    "november novembre noviembre novembro nov",
    "december dezember dez decembre diciembre dicembre dic dezembro desember des dec",
]
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

WEEKDAYS = _meanings(
    weekday="monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun"
)

# Words within a date, and the letter that stands for each in its spelling. The rest are only filling.
DATE_WORDS = {
    **_meanings(q="q qtr quarter quartal t trimestre", w="w wk week cw kw woche semaine semana"),
    **_meanings(m="m month", p="p period d day"),
    **dict.fromkeys([*WEEKDAYS, "st", "nd", "rd", "th", "of", "de", "fy", "year", "ending"], ""),
}

_TIME_HEADINGS = _meanings(
    year="year yr fy jahr annee an ano anno jaar",
    quarter="quarter qtr quartal trimestre kwartaal",
    month="month mon mo mth monat mois mes mese maand",
    week="week wk cw kw woche semaine semana settimana",
    day="day tag jour dia giorno dag",
    date="date datum fecha ds dt timestamp datetime yearmonth yyyymm yyyymmdd yearweek",
    period="period periode periodo t time step hour",
)

ROW_NUMBER_HEADING = re.compile(
    r"|#|n[or°]\.?|id|idx|index|obs|line|s[/. ]*no?\.?|row[ _]?(names?|id|no\.?|num(ber)?|#)?|unnamed: 0",
    re.I,
)
TOTAL = re.compile(
    r"\b((grand|sub|annual|yearly|q?\d+)[ -]?)?"
    r"(totals?|totale|totaal|sum|summe|somme|gesamt|gesamtsumme|insgesamt|average|avg|mean|ytd)\b",
    re.I,
)

SUBTOTAL = re.compile(rf"(.* )?{TOTAL.pattern}", re.I)  # as in a pivot table's "Tea Total"

_QUANTITY = re.compile(
    r"\b(qty|quantit\w+|demand[ae]?|units|sold|sales|volumen?|pcs|pieces|shipments|shipped|ordered|usage|consumption"
    r"|\w*menge|absatz|anzahl|stuck|bedarf|qte|ventes|cantidad|unidades|ventas|vendite|quantidade|vendas|aantal)\b"
)
_NO_QUANTITY = re.compile(r"\b(price|cost|value|revenue|amount|tax|forecast|order|rep|id|no|usd|eur|gbp)\b|[$€£%]")
_IDENTIFIER = re.compile(
    r"(.* )?(id|code|sku|ean|upc)|transaction|invoice|receipt|ticket|item|product|article|customer|store"
    r"|.*(transaction|invoice|receipt|ticket|item|product|article|customer|store|order|document|part|material"
    r"|beleg|artikel|auftrags?|rechnungs?)[ .-]?(id|no|nr|num|number|nummer|#)\.?"
)
_ORDER = re.compile(
    r"name|number|num|id|ref\.?|n[or]\.?|(.* )?(order|invoice|receipt|ticket|transaction|document|reference"
    r"|auftrag|beleg|rechnung|bestell|commande|facture|pedido|factura)\w*( .*)?"
)
# Beside a word for a total, these do not make a product's name.
_OF_A_TOTAL = re.compile(
    r"((19|20)\d\d|all|of|for|per|general|net|gross|order|invoice|items?|products?|amount|value|revenue|price|cost"
    rf"|{'|'.join(_TIME_HEADINGS)}|(dai|week|month)ly|{_QUANTITY.pattern})"
)
_UNITS = _meanings(
    each="each ea unit pc pcs piece pce st stk stuck u un ud item",
    dozen="dozen doz dz",
    kg="kg kilo kilogram kilogramm",
    g="g gr gram gramm",
    l="l lt ltr litre liter",
    m="m metre meter",
    lb="lb pound",
    oz="oz ounce",
    box="box boxe bx",
    case="case cs",
) | {unit: unit for unit in re.findall(r"\w+", "mg t ton tonne ml cl gal mm cm ft pack pk pair carton pallet bag roll")}
_DIGITS = _meanings(**{"1": "true yes y wahr vrai verdadero", "0": "false no n falsch faux falso"})
_UNIT_HEADING = re.compile(r"(.* )?(u ?o ?m|u/m|units? of measure(ment)?|(mengen)?einheit|unidad de medida)( .*)?")
_VAGUE_UNIT_HEADING = re.compile(r"(.*[ /])?(units?|unite|unidad|unita|eenheid|measure|um|me)( name| code)?")


def _words(heading: str) -> str:
    return plain(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", heading))


def names_quantity(heading: str) -> bool:
    """Whether a heading is like Qty or Units sold, and not like Sales price."""
    words = _words(heading)
    return bool(_QUANTITY.search(words)) and not _NO_QUANTITY.search(re.sub(r"order (?=q)", "", words))


def names_identifier(heading: str) -> bool:
    """Whether a heading is like Order no. or SKU."""
    return bool(_IDENTIFIER.fullmatch(_words(heading)))


def names_order(heading: str) -> bool:
    """Whether a heading is like Order no. or Invoice."""
    return bool(_ORDER.fullmatch(_words(heading))) and not names_time(heading)


def names_line(heading: str) -> bool:
    """Whether a heading is like SKU or Lineitem discount, and so cannot be about a whole order."""
    return bool(re.search(r"\b(lines?|lineitem|sku|item|product|article|artikel)\b", _words(heading)))


def is_total(name: str) -> bool:
    """Whether a name is like Grand total or Total units 2024, and not like Total Care."""
    rest, count = TOTAL.subn(" ", plain(name))
    return count > 0 and all(map(_OF_A_TOTAL.fullmatch, re.findall(r"\w+", rest)))


def totalled(name: str) -> str | None:
    """The "tea" of "total tea", "total for tea" or "tea total"."""
    match = re.fullmatch(rf"{TOTAL.pattern}:? (for )?(?P<after>.+)|(?P<before>.+) {TOTAL.pattern}", name)
    return match and (match["after"] or match["before"])


def as_digit(text: str) -> str:
    """1 for a word such as True or Yes, and 0 for its opposite. Any other text stays as it is."""
    return _DIGITS.get(text.strip().lower(), text)


def unit_of(text: str) -> str:
    """One spelling for each unit of measure: "Pcs." gives "each". A cell without letters gives nothing."""
    word = plain(text).strip(" .").removesuffix("(s)")
    unit = _UNITS.get(word) or _UNITS.get(word.removesuffix("s"), word.removesuffix("s"))
    return unit if any(map(str.isalpha, unit)) else ""


def holds_units(heading: str, texts: Iterable[str]) -> bool:
    """Whether a column gives units of measure. One that is headed Unit may also name parts of a business."""
    words = _words(heading).replace("uo m", "uom")
    if _UNIT_HEADING.fullmatch(words):
        return True
    return bool(_VAGUE_UNIT_HEADING.fullmatch(words)) and any(unit_of(text) in _UNITS for text in set(texts))


def names_price(heading: str) -> bool:
    return bool(re.search(r"(price|cost|preis|prix|precio)\b", _words(heading)))


def names_time(heading: str) -> bool:
    """Whether a heading is a unit of time, or like Order year."""
    return bool(time_unit(heading) or re.search(r"\b(year|quarter|month|week|weekday)\b", _words(heading)))


def part_of_year(heading: str) -> str | None:
    """ "week" or "quarter", if a heading is like Week, Sales week or Year/Quarter."""
    words = re.findall("[a-z]+", _words(heading).replace("yearweek", "week"))
    units = {time_unit(heading), *(time_unit(word.removesuffix("s")) for word in words)}
    return None if "month" in units else next((unit for unit in ("week", "quarter") if unit in units), None)


def time_unit(heading: str) -> str | None:
    """The unit of time that a column's heading names: year, quarter, month, week, day, date or period."""
    letters = re.sub("^(calendar|kalender|fiscal|iso)", "", re.sub("[^a-z]", "", plain(heading)))
    if re.search(r"(^|[ _])date$", plain(heading)) and not letters.endswith("todate"):
        return "date"
    return _TIME_HEADINGS.get(re.sub("(number|num|no|nr|name)$", "", letters)) or _TIME_HEADINGS.get(letters)
