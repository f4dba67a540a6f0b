"""No amount is taken from under another table's header without a word."""

import pytest

from outbid.market import OutbidError
from tests.support.tables import workbook

FIRST = "Round,Seat,Active,Offer,Seconds\n1,1,1,12,700\n1,2,1,22,650\n"
BELOW = "\n2,1,1,880,14\n2,2,1,920,20\n"


@pytest.mark.parametrize(
    "header",
    [
        "Round,Seat,Active,Seconds,Offer",
        "ROUND,SEAT,ACTIVE,PROFIT,WAIT",
        "Round,Seat,Active,,Offer",
        "Round,Seat,Active,2024 wait,Offer",
        "Round,Active,Seat,Offer,Seconds",
    ],
)
@pytest.mark.parametrize("keys", [{}, {"skip_bad": True}])
def test_a_filter_does_not_hide_another_header(read_log, header, keys):
    text = FIRST + header + BELOW
    cells = [[int(x) if x.isdigit() else x for x in row.split(",")] for row in text.splitlines()]
    for content in text, workbook(cells):
        with pytest.raises(OutbidError, match="line 4 starts another table, in which column"):
            read_log(content, "Offer", where={"Active": 1}, **keys)


def test_by_position_and_under_titles_that_are_numbers(read_log):
    with pytest.raises(OutbidError, match=r"line 4 starts another table.*column 4 is 'Seconds'"):
        read_log(FIRST + "Round,Seat,Active,Seconds,Offer" + BELOW, 4, where={3: 1})
    with pytest.raises(OutbidError, match="line 3 starts another table"):
        read_log("who,2023,2024\na,5,6\nwho,2024,2023\nb,7,8\n", "2023")


def test_another_table_may_be_filtered_out_and_the_first_may_resume(read_log):
    text = FIRST + "Round,Seat,Active,Seconds,Offer" + BELOW + FIRST
    amounts, said = read_log(text, "Offer", where={"Round": 1})
    assert amounts == [12, 12, 22, 22] and "(line 4) start other tables" in said


def test_a_header_with_no_title_in_common_is_pointed_out(read_log):
    _, said = read_log(FIRST + "Period,Player,In,Wait,Profit" + BELOW, "Offer", where={"Active": 1})
    assert "after line 4 were kept, but it may start another table" in said


@pytest.mark.parametrize(
    "text",
    [
        FIRST + "Round,Seat,Active,Offer,Wait" + BELOW,
        FIRST + "1,3,0,withdrawn,late" + BELOW,
        FIRST + "1,3,0,No bid,No bid" + BELOW,
        FIRST.replace("\n", "\nRound,Seat,Are you in?,Your offer,Seconds\n", 1) + BELOW,
    ],
)
def test_what_is_no_other_table(read_log, text):
    assert read_log(text, "Offer", where={"Active": 1}) == ([12, 22, 880, 920], "")


@pytest.mark.parametrize("first", ["2022", "bid"])
@pytest.mark.parametrize(
    "header", ["item,who,2023", "WHO,Item,2023", "item,who,2023/24", "item,who,7"]
)
@pytest.mark.parametrize("rows", [1, 20_000])
def test_a_second_header_with_a_number_over_the_amounts(read_log, first, header, rows):
    text = f"item,who,{first}\n" + "lamp,a,10\n" * rows + f"{header}\ndesk,a,500\n"
    cells = [[int(x) if x.isdigit() else x for x in row.split(",")] for row in text.splitlines()]
    for content in [text, workbook(cells)] if rows == 1 else [text]:
        with pytest.raises(OutbidError, match=f"line {rows + 2} starts another table"):
            read_log(content, first)
        amounts, said = read_log(content, first, where={"item": {"not": "desk"}})
        assert amounts == [10] * rows and "start other tables" in said


def test_bids_that_are_years_or_stand_beside_titles_are_bids(read_log):
    assert read_log("item,who,2022\nlamp,a,10\nitem,b,2023\n", "2022") == ([10, 2023], "")
    assert read_log("side,by,bid,ask\nx,y,3,9\nbid,ask,5,7\n") == ([3, 5], "")


def test_not_need_not_name_the_header_of_a_table_that_it_leaves_out(read_log):
    text = "item,who,bid\nlamp,a,10\nlamp,b,23\nitem,who,reserve\ndesk,a,500\n"
    assert read_log(text, where={"item": {"not": "desk"}})[0] == [10, 23]
