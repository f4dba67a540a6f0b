"""JSON in its usual shapes gives the bids that the same table gives as CSV."""

import gzip
import json

import pandas as pd
import pytest

from outbid.market import OutbidError

FRAME = pd.DataFrame({"item": ["lamp", "desk", "lamp"], "bid": [0.25, 500, 12]})
RECORDS = FRAME.to_dict("records")
LINES = FRAME.to_json(orient="records", lines=True)
SAME = {
    **{
        shape: FRAME.to_json(orient=shape)
        for shape in ("records", "columns", "index", "split", "table")
    },
    "indented": json.dumps(RECORDS, indent=2),
    "a record a line": "[" + ",\n".join(map(json.dumps, RECORDS)) + "]\n",
    "lines": LINES,
    "fenced": f"```json\n// exported\n{LINES}```\n",
    "windows lines": LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "gzip": gzip.compress(LINES.encode()),
    "lists": json.dumps(FRAME.to_dict("list")),
    "wrapped": json.dumps({"page": 1, "links": [{"to": 2}], "result": {"bids": RECORDS}}, indent=1),
    "rows": json.dumps([list(FRAME), *FRAME.values.tolist()]),
    "text": json.dumps([row | {"bid": f"${row['bid']:.2f}"} for row in RECORDS]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_shape(read_log, content):
    assert read_log(content, "Bid", where={"item": "lamp"}) == ([0.25, 12], "")


def test_inner_fields_bare_numbers_and_one_record(read_log):
    assert read_log('[{"bid": {"usd": 4}}, {"bid": {"usd": 6}}]', "bid.usd") == ([4, 6], "")
    assert read_log("[3, 1.5]", 1) == read_log("[3,\n1.5]", 1) == ([1.5, 3], "")
    assert read_log('{"bid": 4}') == ([4], "")


def test_missing_amounts_are_counted_by_line_and_long_ids_stay_apart(read_log):
    rows = [f'{{"id": {10**18 + k}, "bid": {x}}}' for k, x in enumerate([4, "null", "NaN", 9])]
    amounts, said = read_log("\n\n".join([*rows, '{"id": 1}']), highest_per="id")
    assert amounts == [4, 9] and "(line 3, 5, 9) lack a value" in said


def test_two_lists_need_a_choice(read_log):
    text = json.dumps({"won": [{"bid": 1}], "lost": [{"bid": 2}]})
    with pytest.raises(OutbidError, match="sheet = 'won'"):
        read_log(text)
    assert read_log(text, sheet="lost") == ([2], "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES[:-5], "line 3: it is not valid JSON"),
        ('[{"bids": 1}]', "did you mean 'bids'"),
        ('{"data": [{"bids": 1}]}', "did you mean 'bids'"),
        ('[{"bid": true}]', "'true' is not a number"),
        ('[{"bid": [1, 2]}]', "is not a number"),
        ('[{"bid": -1' + "0" * 400 + "}]", "is negative"),
        ('[{"bid": 1}, 5]', "line 2: 5 is not an object"),
        ("[" * 100_000, "cannot be read"),
        ("[]", "it is empty"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_named(read_log, content, message):
    with pytest.raises(OutbidError, match=f"log: .*({message})"):
        read_log(content)


def test_text_that_starts_with_a_bracket_is_still_text(read_log):
    assert read_log("[0, 10)\t5\n[10, 20)\t6\n", 2) == ([5, 6], "")
    assert read_log("[id],bid\n1,5\n") == ([5], "")
    assert read_log('{"export": 1}\nid,bid\n1,5\n') == ([5], "")
