"""The dashboard in headless Chromium, against a real controller."""

import itertools
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import TOKENS, serve

pytestmark = pytest.mark.real
expect.set_options(timeout=15_000)

MARKUP = '<img src=x onerror="document.title=1">'
QUIET = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    page, errors, controllers = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda r: r.url.startswith((controllers[0].url, "data:")) or errors.append(r.url))

    def visit(token=None, **config):
        controllers.append(serve(tmp_path, token, **{"market": {"slot_seconds": 2}, **config}))
        page.goto(controllers[0].url)
        return page, controllers[0]

    yield visit
    page.close()
    controllers[0].stop()
    assert errors == []


def test_a_bid_by_keyboard_becomes_active_and_markup_stays_text(visit):
    page, controller = visit(links=[[MARKUP, "b"], ["b", "c"]])
    expect(page.locator("#requests")).to_contain_text("No requests yet")
    page.get_by_role("button", name="Quote").press("Enter")
    expect(page.locator("#answer")).to_contain_text(f"14.1 per Mbit/s by {MARKUP} → b")
    page.get_by_label("Slots", exact=True).fill("30")
    page.get_by_label("Name").fill(MARKUP)
    page.keyboard.press("Enter")
    row = page.locator("#requests tbody tr")
    expect(row).to_contain_text("active")
    expect(row.locator("td").first).to_have_text(MARKUP)
    expect(page.locator("#revenue-readout")).to_contain_text("100.0% of the bound")
    page.locator("#map").press("ArrowRight")
    expect(page.locator("#map-readout")).to_contain_text("sold 5 Mbit/s")
    assert (page.locator("img").count(), page.title()) == (0, "idc-pricing")

    page.get_by_label("Name").fill("second")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("claims some of the same packets")
    page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button").press("Enter")
    expect(row).to_contain_text("cancelled")
    page.get_by_label("Buy").select_option("transfer")
    page.get_by_label("Gigabytes").fill("0.001")
    page.get_by_role("button", name="Book").click()
    expect(page.locator("#answer")).to_contain_text("Booked second")

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_timeout(300)
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    controller.stop()
    expect(page.locator("#notice")).to_contain_text("Disconnected")
    controller.start()
    expect(page.locator("#notice")).to_be_empty()


def test_at_posted_prices_the_page_shows_the_price_ahead_and_sells_at_the_quote(visit):
    page, controller = visit(market={"mode": "posted", "slot_seconds": 2, "capacity": 50})
    page.locator("#curve").press("ArrowRight")
    expect(page.locator("#curve-readout")).to_contain_text("14.1 per Mbit/s, 50 Mbit/s left")
    page.get_by_role("button", name="Quote").click()
    expect(page.locator("#answer")).to_contain_text("70.5 in all. Firm until")
    page.get_by_role("button", name="Bid").click()
    expect(page.locator("#answer")).to_contain_text("for 70.5,")
    port = itertools.count(1)
    controller.wait_for(
        "a forecast",
        lambda c: (
            c.bid("dc1", "dc3", lambda price: 0.2, match={"dst_port": next(port)})
            and c.status()["last_clearing"]["forecast"]
        ),
    )
    expect(page.locator("#revenue-readout")).to_contain_text(re.compile(r"forecast \d"))


def test_signing_in_and_out(visit):
    page, _ = visit("boss", **TOKENS)
    expect(page.locator("main")).to_be_hidden()
    for token, (where, text) in {"wrong": ("#notice", "not accepted"), "acme": ("#facts", "acme")}.items():
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator(where)).to_contain_text(text)
    expect(page.locator("#revenue")).to_contain_text("operator only")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()
