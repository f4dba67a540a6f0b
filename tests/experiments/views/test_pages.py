"""The pages, in headless Chromium. With OUTBID_REQUIRE_BROWSER set, a missing browser fails."""

import pytest

from tests.support.browser import chromium
from tests.support.files import SCENARIO

NAME = "<img src=x onerror=alert(1)></script>{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, folder):
    """Opens page.html on a phone. Any error, dialog or request fails the test."""
    trouble, address = [], (folder / "page.html").as_uri()
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    yield lambda: (page.goto(address), page)[1]
    page.close()
    assert trouble == []


def heading(page):
    return page.locator(".scene:visible h2").inner_text()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def nothing_scrolls_sideways(page):
    boxes = "[document.documentElement, ...document.querySelectorAll('.tall')]"
    return page.evaluate(f"{boxes}.every(box => box.scrollWidth <= box.clientWidth)")


def test_buttons_keys_and_the_timeline_step(outbid, visit):
    outbid("replay", "network", "-m", "lottery-menu", "--html", "page.html")
    page = visit()
    assert heading(page) == "True types"
    page.get_by_text("Next →").click()
    page.keyboard.press("ArrowRight")
    assert heading(page) == "The seller's workings"
    assert (
        page.locator(".scene:visible .link").count() == 5
        and page.locator(".scene:visible .link.on").count() == 3
    )
    page.locator(".timeline button").nth(3).click()
    assert (
        page.locator(".scene:visible .budget").count()
        == page.locator(".scene:visible .ring").count()
        == 1
    )
    assert fits(page)
    page.keyboard.press("ArrowLeft")
    page.get_by_text("← Back").click()
    assert heading(page) == "Reports"
    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != light


def test_a_verdict_opens_its_replay_and_names_stay_text(outbid, visit, folder):
    (folder / "named.toml").write_text(SCENARIO + f'name = "{NAME}"\n')
    outbid("run", "named.toml", "-m", "lottery-menu", "-m", "first-price", "--html", "page.html")
    page = visit()
    assert page.locator(".interval").count() == 4 and page.locator("img").count() == 0
    page.locator("a.bad").last.click()
    page.locator("details[open]").get_by_text("Next →").click()
    assert (
        "the runs part here" in heading(page)
        and NAME in page.locator(".scene:visible").inner_text()
    )
    page.keyboard.press("End")
    assert "▲" in page.locator(".scene:visible .map td.lie").inner_text()
    assert fits(page)


@pytest.mark.slow
def test_the_papers_page(outbid, visit):
    outbid("paper", "--claim", "theorem-19", "--claim", "lemma-24", "--html", "page.html")
    page = visit()
    assert nothing_scrolls_sideways(page)
    page.locator("summary").click()
    assert page.get_by_text("holds", exact=True).count() == 2 and heading(page) == "True types"
    assert fits(page)


@pytest.mark.parametrize(
    "supply",
    [
        'kind = "matching"\nwants = [["a", "<b>"], ["a"]]',
        'kind = "conflicts"\npairs = [[0, 1]]',
        'kind = "forest"\nedges = [[1, 1], [1, 2]]',
    ],
)
def test_graph_supplies_are_drawn(outbid, visit, folder, supply):
    (folder / "graph.toml").write_text(SCENARIO.replace('kind = "units"\ncount = 1', supply))
    outbid("replay", "graph.toml", "-m", "capped-vcg", "--html", "page.html")
    page = visit()
    assert page.locator(".scene:visible .link").count() >= 1
    assert page.locator(".scene:visible svg .on").count() == 0
    page.keyboard.press("End")
    assert page.locator(".scene:visible svg .on").count() >= 1


@pytest.mark.slow
def test_a_click_on_the_map_shows_that_lie_and_changes_are_marked(outbid, visit):
    trial = "--types", "30:30,20:5", "--report", "0=10"
    outbid("replay", "market.toml", "-m", "first-price", *trial, "--html", "page.html")
    page = visit()
    page.keyboard.press("ArrowRight")
    assert page.locator(".scene:visible td mark").all_inner_texts() == ["30", "10", "a lie"]
    assert page.locator(".scene:visible tr.liar").count() == 1
    page.keyboard.press("End")
    assert "The lie gains her 20" in page.locator(".outcome:visible").inner_text()
    top_row = page.locator(".map tbody tr").first.locator("button")
    top_row.nth(3).click()  # Value 15, with a budget that covers it.
    assert "she wins and pays 15" in page.locator(".outcome:visible").inner_text()
    top_row.first.click()
    outcome = page.locator(".outcome:visible")
    assert (
        "she gets nothing" in outcome.inner_text() and "Revenue: 5 was 30" in outcome.inner_text()
    )
    assert outcome.locator("tbody tr").count() == 2 and fits(page)


@pytest.mark.slow
def test_the_step_bar_keeps_still_and_no_quick_key_is_lost(outbid, visit):
    outbid("run", "demo", "-m", "truncated-myerson", "--html", "page.html")
    page = visit()
    page.evaluate("""() => {  // All before the browser has drawn anything.
        document.querySelector("details:has(.player) summary").click();
        for (const key of ["ArrowRight", "ArrowRight"])
            document.dispatchEvent(new KeyboardEvent("keydown", {key}));
    }""")
    assert page.locator(".place:visible").inner_text().startswith("Step 3 of")
    page.keyboard.press("End")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    buttons, places = page.locator(".steps:visible button").all(), []
    for key in ("End", "Home", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
        places.append([button.bounding_box() for button in buttons])
    assert all(each == places[0] for each in places)


@pytest.mark.slow
def test_the_report_sets_sound_mechanisms_apart_and_shows_the_market(outbid, visit):
    names = "vcg", "lottery-menu", "first-price", "min-myerson"
    outbid("run", "demo", *(w for name in names for w in ("-m", name)), "--html", "page.html")
    page = visit()
    rows = page.locator(".verdicts tbody th").all_inner_texts()
    assert [row.split()[0] for row in rows] == list(reversed(names))
    assert "sound" in rows[0] and "gameable" in rows[1] and "bills past budgets" in rows[3]
    looks = page.locator(".fill").evaluate_all(
        "all => all.map(x => getComputedStyle(x).background)"
    )
    assert len(set(looks)) >= 3
    assert page.locator("td[data-title='No gain from a false budget']").count() == 4
    assert page.locator(".column").count() == 4 + 3 and page.locator(".dip").count() == 1
    assert nothing_scrolls_sideways(page)
