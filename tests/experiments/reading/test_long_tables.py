"""A table of many batches keeps its line numbers, takes little room, and has a limit."""

import gzip
import random
import tracemalloc

import pandas as pd
import pytest

from outbid.experiments import prior_from_file
from outbid.experiments.reading.tables import cells, delimited, grids
from outbid.market import OutbidError, TooLargeError
from tests.support.tables import saved

ROWS = "a,5\n" * 3000


def test_lines_are_counted_across_batches_and_cells_of_several_lines(read_log):
    text = f'who,bid\n{ROWS}"two\nlines",6\n{ROWS}\nb,\n{ROWS}who,bid\n'
    amounts, said = read_log(text)
    assert amounts == [5] * 9000 + [6]
    assert "(line 6005) lack a value" in said and "(line 9006) repeat the header" in said
    with pytest.raises(OutbidError, match="line 9007: a quotation mark opens here and never"):
        read_log(text + '"c,7\n')


ODD_ROWS = [
    *(
        "",
        ",,",
        " , , ",
        '"","",""',
        "lot,who,bid",
        "lot,bid,who",
        "7,x",
        "7,x,5,",
        "7,x,",
        "7,x,NA",
    ),
    *(",Total,90", ",,90", '7,"",5', "7, ,5", "7,  x,  5", '7,"x,y","5"', '7,"x""y",5', '7,x"y,5'),
    *('7,"x\ny",5', '7,"x"y,5', '7, "x,y",5', '7,"x,5', "\ufeff7,x,5", "7,é\x0c,5", "# note,x,5"),
]


@pytest.mark.parametrize("odd", ODD_ROWS)
def test_pandas_and_csv_read_the_same(read_log, monkeypatch, odd):
    def outcome():
        try:
            return read_log(text, highest_per=["lot", "who"])
        except OutbidError as error:
            return str(error)

    rng, read_by_column, columns = random.Random(odd), [], grids.Grid.columns
    rows = [f"{k // 3},b{k % 2},{rng.randrange(999) / 10}" for k in range(60)]
    text = rng.choice(["\n", "\r\n", "\r"]).join(["lot,who,bid", *rows[:40], odd, *rows[40:]])
    expected = outcome()
    monkeypatch.setattr(grids.Grid, "columns", lambda *a: read_by_column.append(1) or columns(*a))
    monkeypatch.setattr(delimited, "_FIRST_PIECE", 30)
    for size in 1, 70:
        monkeypatch.setattr(delimited, "_PIECE", size)
        assert outcome() == expected
    assert read_by_column


def test_the_limit_on_rows(read_log, monkeypatch):
    monkeypatch.setattr(cells, "MOST_ROWS", 3)
    assert read_log("bid\n1\n5\n9\n")[0] == [1, 5, 9]
    frame = pd.DataFrame({"bid": [1, 5, 9, 2]})
    for content in frame.to_csv(), frame.to_json(orient="records"), saved(frame.to_stata):
        with pytest.raises(TooLargeError, match=r"log: it has 4 .*; the limit is 3"):
            read_log(content)
    with pytest.raises(TooLargeError, match="4 pooled cells"):
        read_log("a,b\n1,2\n3,4\n", ["a", "b"])


def test_a_small_archive_of_too_many_rows_is_refused_unparsed(read_log):
    with pytest.raises(TooLargeError, match="the limit is 20,000,000"):
        read_log(gzip.compress(b'"bid\n' + b"1\n" * 20_000_001, 1))


def test_a_row_takes_little_room(folder):
    rows = 2_000_000
    (folder / "log").write_text(
        "lot,who,bid\n" + "".join(f"{k % 99},b{k % 7},{k % 50}.5\n" for k in range(rows))
    )
    tracemalloc.start()
    try:
        assert prior_from_file("log", "bid").mean == pytest.approx(25)
        assert tracemalloc.get_traced_memory()[1] < 100 * rows
    finally:
        tracemalloc.stop()
