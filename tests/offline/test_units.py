from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mutant import InputError
from mutant.model.text import escape
from mutant.model.units import format_rate, parse_duration, parse_rate


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("10M", 10**7),
        ("10m", 10**7),
        (" 2.5 Gbps ", 25 * 10**8),
        ("500kbit/s", 500_000),
        ("1.1 Mb/s", 1_100_000),
        ("1e6", 10**6),
        ("OC-48", 2_488_320_000),
        ("stm1", 155_520_000),
        (0, 0),
        (1500.4, 1500),
    ],
)
def test_rates(text, rate):
    assert parse_rate(text) == rate


@pytest.mark.parametrize(
    "bad", ["", "fast", "-1M", "1,5M", "10 MB/s", "10MB", "1e99", -1, True, None, float("nan"), [1]]
)
def test_what_is_not_a_rate(bad):
    with pytest.raises(InputError):
        parse_rate(bad)


@given(st.integers(0, 10**14))
def test_a_written_rate_reads_back(rate):
    assert parse_rate(format_rate(rate)) == pytest.approx(rate, rel=1e-3)


def test_durations():
    texts = ["5s", "5m", "1h 30m", "2 days", "500ms", "15", 0.5]
    assert [parse_duration(text) for text in texts] == [5, 300, 5400, 172800, 0.5, 15, 0.5]


@pytest.mark.parametrize("bad", ["", "soon", "-5s", "5 parsecs", "1h30", "1:30", None, "nan"])
def test_what_is_not_a_duration(bad):
    with pytest.raises(InputError):
        parse_duration(bad)


@given(st.text())
def test_escaped_text_is_one_plain_line_and_loses_nothing(text):
    escaped = escape(text)
    assert unquote(escaped) == text
    assert escaped.isascii() and escaped.isprintable()
    assert not set(escaped) & set("?!#|$`'\"\\;&")
    assert escaped == " ".join(escaped.split())
