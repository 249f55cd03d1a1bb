"""Units, wherever a table states them: in a heading, a row of its own, a cell's text or its format."""

import re
import unicodedata
from datetime import time, timedelta
from functools import lru_cache
from typing import NamedTuple

from stream_app.model.arithmetic import DAYS_PER_YEAR

_DAYS_IN = {
    name: days
    for names, days in (
        ("s sec secs second seconds sekunden", 1 / 86_400),
        ("min mins minute minutes minuten", 1 / 1_440),
        ("h hr hrs hour hours std stunden", 1 / 24),
        ("d day days daily calendardays tag tage jour jours dias días", 1),
        ("w wk wks week weeks weekly woche wochen semaine semaines semana semanas", 7),
        ("mo mth mths month months monthly monat monate mois mes meses", DAYS_PER_YEAR / 12),
        ("y yr yrs year years yearly annum annual pa jahr jahre an ans año años", DAYS_PER_YEAR),
    )
    for name in names.split()
}
_SPELLINGS_OF_GOODS = """
    pieces piece pcs pc ea each unit units nos stk stück st, kg kgs kilo kilos kilogram kilograms, g gram grams,
    t ton tons tonne tonnes, lb lbs, oz, l litre litres liter liters ltr, ml, gal, m metre metres meter meters, cm, mm,
    ft, m2 m², m3 m³"""
_SPELLINGS_OF_CURRENCIES = "USD $, EUR € euro, GBP £, INR ₹, PLN zł, ¥, kr, CHF, JPY, CNY, CAD, AUD, SEK, NOK, DKK, CZK"
_GOODS, _CURRENCIES = (
    {name.lower(): names.split()[0] for names in spellings.split(",") for name in names.split()}
    for spellings in (_SPELLINGS_OF_GOODS, _SPELLINGS_OF_CURRENCIES)
)
_LENGTHS = dict.fromkeys(("lead_time_days", "max_wait_days", "period_days", "assumed_outage_days"), 1.0)
_LENGTHS |= dict.fromkeys(("hours_per_unit", "setup_hours", "hours_per_day"), 1 / 24)
"""Fields that hold a time, each with the days in its own unit."""
_RATES = dict.fromkeys(("per_day", "capacity_per_day", "hours_per_day"), 1.0)
_RATES |= dict.fromkeys(("holding_cost", "shortfall_cost", "back_order_cost"), float(DAYS_PER_YEAR))
"""Fields that hold so much in a time, likewise."""
_MONEY = {"value", "unit_cost", "order_cost", "lost_sale_cost", "holding_cost", "shortfall_cost", "back_order_cost"}
_WORKING_DAYS = re.compile(r"work|business|arbeits|werk|ouvr|\bwd\b")
_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
_AROUND_A_NUMBER = re.compile(
    r"([^\d.,+\-\u2212]*)([+\-\u2212]?[\d.,][\d.,'\u2019\s]*(?:[eE][+-]?\d+)?)(\D.*)?", re.DOTALL
)
_CLOCK = re.compile(r"(?:(\d+) *(?:days?,?)? +)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|\[[^]]*]|[_*].|([%$€£¥])')


class WithUnit(NamedTuple):
    cell: object
    unit: str
    is_format: bool = False
    """The unit is only how the cell is shown, so any word there names the user's own unit of goods."""

    def __str__(self) -> str:
        return f"{self.cell:g} {self.unit}" if isinstance(self.cell, float) else f"{self.cell} {self.unit}"

    def __repr__(self) -> str:
        return str(self)


class Unit(NamedTuple):
    factor: float = 1.0
    """To the field's own unit."""
    goods: str | None = None
    currency: str | None = None
    is_share: bool = False


@lru_cache(maxsize=256)
def unit_of(field: str, text: str, *, is_format: bool = False) -> Unit:
    """Raises `ValueError` with a sentence for the user."""
    words = re.findall(r"[%$€£¥₹/]|[^\s%$€£¥₹/.*·]+", text.lower().replace("p.a", "/pa").replace("us$", "$"))
    unit, is_per, has_length, has_rate = Unit(), False, False, False
    for word in words:
        if word in ("/", "per", "a", "pro", "je", "par", "por", "and"):
            is_per = True
        elif word == "min" and _LENGTHS.get(field) == 1:
            raise ValueError("'min' could be a minimum. Give it in days.")
        elif word in _DAYS_IN and field in _LENGTHS and not (is_per or has_length):
            unit, has_length = unit._replace(factor=unit.factor * _DAYS_IN[word] / _LENGTHS[field]), True
        elif word in _DAYS_IN and field in _RATES and not has_rate:
            unit, has_rate = unit._replace(factor=unit.factor * _RATES[field] / _DAYS_IN[word]), True
        elif word in _CURRENCIES and field in _MONEY:
            unit = unit._replace(currency=_CURRENCIES[word])
        elif word == "%" and field in ("holding_cost", "shortfall_cost"):
            unit = unit._replace(factor=unit.factor / 100, is_share=True)
        elif word in _GOODS and (is_per if field in _MONEY or field in _LENGTHS else not is_per):
            unit = unit._replace(goods=_GOODS[word])
        elif word.isdecimal() and int(word) and is_per and (field in _MONEY or field == "hours_per_unit"):
            unit = unit._replace(factor=unit.factor / int(word))
        elif is_format and word.isalpha() and word not in _DAYS_IN and field not in _LENGTHS and not is_per:
            unit = unit._replace(currency=word) if field in _MONEY else unit._replace(goods=word)
        elif word not in ("in", "calendar"):
            raise ValueError(_why_not(field, text))
    return unit


def _why_not(field: str, text: str) -> str:
    if field in _LENGTHS and _WORKING_DAYS.search(text.lower()):
        return "Times count every day. Give it in calendar days or weeks."
    usual = "days, weeks or hours" if field in _LENGTHS else "a currency" if field in _MONEY else "the item's own unit"
    return f"{text.strip()!r} is no unit that can be converted here. Give it in {usual}."


def looks_like_a_unit(text: str) -> bool:
    first = re.split(r"[\s/.]", text.strip("()[]/ ").lower().removeprefix("per ").removeprefix("in "))[0]
    return first in _DAYS_IN or first in _GOODS or first in _CURRENCIES or first == "%"


def heading_and_unit(heading: str) -> tuple[str, str | None]:
    """Of "Lead time (weeks)", "Lead time in weeks" or "Demand/week"."""
    if found := _IN_BRACKETS.fullmatch(unicodedata.normalize("NFKC", heading)):
        return found[1], found[2]
    found = re.fullmatch(
        r"(.*?\S)(?:[\s_,]+in[\s_]+|[\s_,]+|\s*(?=/))((?:per[\s_]|/)?\s*[^\s_]+)", heading, re.IGNORECASE
    )
    return (
        (found[1], found[2].replace("_", " "))
        if found and looks_like_a_unit(found[2].replace("_", " "))
        else (heading, None)
    )


def with_own_unit(cell: object) -> object:
    """`WithUnit` for a duration, or for text such as "14 days", "$6.00" or "1:30". Any other cell as it is."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return WithUnit(cell.total_seconds(), "seconds")
    if isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell)):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return WithUnit(((days * 24 + hours) * 60 + minutes) * 60 + seconds, "seconds")
    if isinstance(cell, str) and not cell.startswith("#") and (parts := _AROUND_A_NUMBER.fullmatch(cell)):
        unit = f"{parts[1]} {parts[3] or ''}".strip()
        return WithUnit(parts[2].strip(), unit) if any(map(str.isdecimal, parts[2])) and unit else cell
    return cell


@lru_cache(maxsize=4_096, typed=True)
def as_formatted(number: float, number_format: str) -> object:
    """`WithUnit` if a spreadsheet shows a unit beside it. 123 in the format 00000 is the text 00123."""
    if type(number) is int and number >= 0 and re.fullmatch(r"00+", number_format):
        return str(number).zfill(len(number_format))
    positive = number_format.partition(";")[0]
    unit = "".join("".join(parts) or " " for parts in _LITERAL.findall(positive)).strip(" -()")
    bare = _LITERAL.sub(lambda literal: literal[4] or "", positive)
    # Commas at the end show it in thousands, and the letter after them says only that.
    if not re.search(r"[^\W\d]|[%$€£¥₹]", unit) or re.search(r"[0#],+(?![0#,])", bare):
        return number
    return WithUnit(round(number * 100, 10) if "%" in bare else number, unit, is_format=True)
