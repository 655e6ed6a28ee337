"""From a complaint to a finding, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from daemon.storage.store import open_store
from tests.records import at
from tests.web.boxes import box_of
from tests.web.stations import PASSWORD, REVIEWER

HOUR = "history?from=2026-06-10+01:30&to=2026-06-10+02:30"


@pytest.fixture
def log_in(night, visit):
    def open_view(address, **options):
        page, server = visit(night, **options)
        page.goto(server.url + address)
        if "login" not in page.url:
            page.click("header a.account")
        page.fill("[name=name]", REVIEWER)
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("form.account")).to_be_attached()
        return page

    return open_view


def reviews(site):
    with open_store(site.settings.storage.directory) as store:
        return [review for review in store.reviews() if not review.withdrawn]


def tab_to(page, text):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent").startswith(text):
            return
    pytest.fail(f"Tab does not reach {text}")


def test_from_a_complaint_to_a_finding_by_keyboard(night, log_in):
    page = log_in("complaints")
    page.focus("[name=time]")
    page.keyboard.type("2026-06-10 2am")
    page.keyboard.press("Tab")
    page.keyboard.type("Banging\n")
    expect(page.locator("#notes")).to_contain_text("2026-06-10 02:00: Banging")
    expect(page.locator("#episodes")).to_contain_text("Suspected")
    tab_to(page, "Review the sounds")
    page.keyboard.press("Enter")
    expect(page.locator("#place")).to_have_text("1 of 32")
    page.keyboard.press("Space")
    page.wait_for_function(
        "() => { const p = document.querySelector('audio').played; return p.length && p.start(0) > 1.9 }"
    )
    first = page.locator("#title").text_content()
    page.keyboard.press("a")
    expect(page.locator("#place")).to_have_text("2 of 32")
    page.keyboard.press("u")
    expect(page.locator("#title")).to_have_text(first)
    for _ in range(32):
        page.keyboard.press("c")
    expect(page.locator("#done")).to_contain_text("Every sound in this queue is labelled")
    expect(page.locator("#episodes li")).to_contain_text(
        re.compile(r"Exceeded01:36 to .* couplings, up to 97 dB")
    )
    expect(page.locator("#place")).to_contain_text("Nothing is suspected now")
    assert sorted(review.source for review in reviews(night)) == ["coupling"] * 32


def test_review_on_a_phone_needs_no_scrolling_and_loses_no_label_silently(night, log_in):
    page = log_in("review", width=360, height=680, has_touch=True, is_mobile=True)
    expect(page.locator("#sound .heat-11")).to_have_attribute("d", re.compile("M"))
    last = box_of(page.locator("#labels button").last)
    assert last["y"] + last["height"] <= 680 and last["height"] >= 44
    page.tap("button[value=animal]")
    expect(page.locator("#queue li").first).to_contain_text("✓ Animal")
    page.tap("text=Delete clip…")
    page.tap("text=Delete for good")
    expect(page.locator("#sound .empty")).to_have_text("There is no clip to play")
    page.route("**/data/label", lambda route: route.abort())
    page.tap("button[value=horn]")
    expect(page.locator("#problem")).to_have_text("Not saved: The page's server does not answer.")
    expect(page.locator("#place")).to_have_text("2 of 33")
    assert [review.source for review in reviews(night)] == ["animal"]
    for view in ("History", "Calendar", "Complaints", "Now"):
        page.tap(f"header nav >> text={view}")
        expect(page.locator({"Complaints": "form.fields"}.get(view, ".chart .line")).first).to_be_attached()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_drag_excludes_a_span_and_each_zoom_has_an_address(night, log_in):
    page = log_in(HOUR)
    title = page.locator("#title")
    expect(title).to_have_text("Wed 10 Jun 2026, 01:30 to 02:30")
    first, last = (box_of(page.locator("#levels text", has_text=each)) for each in ("01:40", "01:50"))
    page.mouse.move(first["x"] + first["width"] / 2, first["y"] - 80)
    page.mouse.down()
    page.mouse.move(last["x"] + last["width"] / 2, first["y"] - 80, steps=3)
    page.mouse.up()
    page.click("text=Exclude…")
    page.keyboard.type("my own mower\n")
    expect(page.locator("#notes")).to_contain_text(f"my own mower, by {REVIEWER}")
    (review,) = reviews(night)
    assert (review.start, review.end) == pytest.approx((at("01:40"), at("01:50")), abs=6)
    page.click("text=Withdraw")
    expect(page.locator("#notes")).to_be_hidden()

    page.focus("#levels .chart")
    for key in ("Home", "Shift+ArrowRight", "Shift+ArrowRight"):
        page.keyboard.press(key)
    tab_to(page, "Zoom to this")
    page.keyboard.press("Enter")
    expect(title).to_contain_text(re.compile(r"01:30:1\d to 01:31:1\d"))
    zoomed = title.text_content()
    page.reload()
    expect(title).to_have_text(zoomed)
    page.click("text=Year")
    expect(page.locator("#levels .legend")).to_contain_text("LAeq of each day")
    page.go_back()
    expect(title).to_have_text(zoomed)
