"""The dashboard in headless Chromium, against a real controller."""

import itertools
import re
import shutil
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import TOKENS, cli, serve

pytestmark = pytest.mark.real
expect.set_options(timeout=15_000)

MARKUP = '<img src=x onerror="document.title=1">'
TOKYO = ZoneInfo("Asia/Tokyo")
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
    page, errors, controllers = browser.new_page(timezone_id="Asia/Tokyo"), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message.text))
    page.on("request", lambda r: r.url.startswith((controllers[0].url, "data:", "blob:")) or errors.append(r.url))

    def visit(token=None, **config):
        controllers.append(serve(tmp_path, token, **{"market": {"slot_seconds": 2}, **config}))
        page.goto(controllers[0].url)
        return page, controllers[0]

    yield visit
    page.close()
    controllers[0].stop()
    assert errors == []


def go(page, title):
    page.get_by_role("link", name=title, exact=True).click()
    expect(page).to_have_title(f"{title} · idc-pricing")


def sign_in(page, token):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


def test_a_bid_by_keyboard_becomes_active_and_markup_stays_text(visit):
    page, controller = visit(links=[[MARKUP, "b"], ["b", "c"]])
    go(page, "Requests")
    expect(page.locator("#requests")).to_contain_text("No requests yet")
    go(page, "Buy")
    expect(page.locator("#quote")).to_contain_text(f"by {MARKUP} → b")
    page.get_by_label("For", exact=True).fill("2 min")
    page.get_by_text("More options").press("Enter")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("Placed")
    go(page, "Requests")
    row = page.locator("#requests tbody tr")
    expect(row).to_contain_text("active")
    expect(row.locator("td").first).to_have_text(MARKUP)
    row.get_by_role("link").click()
    expect(page.locator("#request-title")).to_have_text(MARKUP)
    go(page, "Overview")
    expect(page.locator("#revenue-readout")).to_contain_text("100.0% of the bound")
    expect(page.locator("#wrong")).to_contain_text(f"No switch is connected at {MARKUP}")
    go(page, "Prices")
    go(page, "Network")
    page.locator("#map").press("ArrowRight")
    expect(page.locator("#map-readout")).to_contain_text("sold 5 Mbit/s")
    assert page.locator("img").count() == 0
    go(page, "Buy")

    page.get_by_label("Name", exact=True).fill("second")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("claims some of the same packets")
    go(page, "Requests")
    page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button", name="Cancel").press("Enter")
    expect(row).to_contain_text("cancelled")
    go(page, "Buy")
    page.get_by_label("What").select_option("transfer")
    page.get_by_label("Volume", exact=True).fill("1 MB")
    page.get_by_label("Done by", exact=True).fill(f"{datetime.now(TOKYO) + timedelta(minutes=5):%Y-%m-%dT%H:%M}")
    expect(page.locator("#quote")).to_contain_text(re.compile(r"per GB\.Send [\d.]+"))
    page.get_by_label("Budget").fill("1,000")
    page.get_by_role("button", name="Book").click()
    expect(page.locator("#answer")).to_contain_text("Bought second")

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_timeout(300)
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    controller.stop()
    expect(page.locator("#notice")).to_contain_text("Disconnected")
    controller.start()
    controller.wait_for_rest()
    expect(page.locator("#notice")).to_be_empty()


def test_two_hours_tomorrow_afternoon_are_billed_as_quoted_and_can_be_changed(visit):
    market = {"mode": "posted", "slot_seconds": 900, "capacity": "10G", "currency": "USD", "default_price": 1.37}
    page, controller = visit(market=market)
    go(page, "Buy")
    expect(page.locator("#curve-readout")).to_contain_text("Click a time")
    page.locator("#curve").press("ArrowRight")
    expect(page.locator("#curve-readout")).to_contain_text("$1.37 per Mbit/s for 15 min, 10 Gbit/s free")
    page.locator("#curve .u-over").first.click()
    expect(page.get_by_label("Start (")).not_to_be_empty()
    tomorrow = datetime.now(TOKYO).date() + timedelta(1)
    page.get_by_role("combobox", name="To", exact=True).select_option("dc4")
    page.get_by_label("Start (").fill(f"{tomorrow}T14:00")
    page.get_by_label("For", exact=True).fill("2h")
    page.get_by_label("Rate", exact=True).fill("1 Gbps")
    expect(page.locator("#quote")).to_contain_text(re.compile(r"\$21,920\.00 for .*14:00 to 16:00"))
    page.get_by_role("button", name="Buy").click()
    go(page, "Billing")
    expect(page.locator("#invoices")).to_contain_text("$21,920.00")
    assert next(controller.client.requests())["starts_at"] == f"{tomorrow}T05:00:00Z"
    assert not re.search(r"(?i)slot|\b\d{7}\b", page.locator("body").inner_text())
    with page.context.expect_page() as opened:
        page.get_by_role("button", name="Print").click()
    expect(opened.value.locator(".total")).to_contain_text("USD 21,920.00")

    go(page, "Requests")
    page.locator("#requests").get_by_role("button", name="Change").click()
    page.get_by_label("New end").fill(f"{tomorrow}T17:00")
    page.get_by_role("button", name="Change it").click()
    expect(page.locator("#answer")).to_contain_text("It now costs $32,880.00")
    go(page, "Buy")
    page.get_by_label("What").select_option("order")
    page.get_by_label("Repeat").fill("FREQ=WEEKLY")
    page.get_by_role("combobox", name="To", exact=True).select_option("dc5")
    page.get_by_role("button", name="Order").click()
    go(page, "Requests")
    expect(page.locator("#orders")).to_contain_text("FREQ=WEEKLY at 14:00 for 2 h, Asia/Tokyo")


def test_an_operator_plans_maintenance_finds_it_first_in_the_tables_and_reloads(visit):
    page, _ = visit(market={"slot_seconds": 2, "capacity": 50})
    go(page, "Network")
    page.locator("#plan").get_by_label("Link").select_option(label="dc7 – dc8")
    page.get_by_role("button", name="Plan maintenance").click()
    links, first = page.locator("#links"), page.locator("#links tbody tr").first
    expect(first).to_contain_text("dc7 → dc8maintenance")
    links.get_by_role("button", name="Link").click()
    links.get_by_role("button", name="Next").click()
    expect(links).to_contain_text("9 to 16 of 38")
    page.get_by_label("Filter links").fill("DC12")
    expect(links.locator("tbody td:first-child")).to_have_text(
        ["dc10 → dc12", "dc11 → dc12", "dc12 → dc10", "dc12 → dc11"]
    )
    page.get_by_role("button", name="Call off").click()
    expect(page.locator("#maintenance")).to_contain_text("None is planned")
    before = page.locator("#map").screenshot()
    page.get_by_label("Zoom in").click()
    assert page.locator("#map").screenshot() != before
    page.get_by_role("button", name="Reload config").click()
    expect(page.locator("#answer")).to_contain_text("The config was read again", timeout=40_000)


def test_at_posted_prices_the_operator_sees_sales_beside_their_forecast(visit):
    page, controller = visit(market={"mode": "posted", "slot_seconds": 2})
    port = itertools.count(1)
    controller.wait_for("the first tariff", lambda client: client.status()["last_clearing"])
    controller.wait_for(
        "a forecast",
        lambda c: (
            c.bid("dc1", "dc3", lambda price: 2, match={"dst_port": next(port)})
            and c.status()["last_clearing"]["forecast"]
        ),
    )
    expect(page.locator("#revenue-readout")).to_contain_text(re.compile(r"forecast \d"))


def test_with_a_price_list_prices_and_limits_are_in_its_unit(visit):
    market = {"currency": "EUR", "capacity": "10G"}
    page, controller = visit(market=market, price_list={"default": "0.40 EUR/Mbps/month", "band": [1, 1]})
    go(page, "Buy")
    page.get_by_label("Rate", exact=True).fill("1 Gbps")
    expect(page.locator("#quote")).to_contain_text(
        re.compile(r"€0\.55 for .*€0\.40 per Mbps/month.*That is €0\.40 list")
    )
    page.get_by_label("Most to pay per Mbps/month").first.fill("0.39")
    page.get_by_role("button", name="Buy").click()
    expect(page.locator("#answer")).to_contain_text("it costs €0.40 per Mbps/month, over your limit")
    page.get_by_label("Most to pay per Mbps/month").first.fill("0.40")
    page.get_by_role("button", name="Buy").click()
    expect(page.locator("#answer")).to_contain_text("for €0.55")

    ends = datetime.fromisoformat(next(controller.client.requests(order="newest"))["ends_at"].replace("Z", "+00:00"))
    go(page, "Requests")
    page.locator("#requests").get_by_role("button", name="Change").click()
    page.get_by_label("New end").fill(f"{ends.astimezone(TOKYO) + timedelta(hours=3):%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Change it").click()
    expect(page.locator("#answer")).to_contain_text("It now costs €2.19")
    go(page, "Overview")
    expect(page.locator("#filling")).to_contain_text("dc1 → dc210% of 10 Gbit/s sold")
    expect(page.locator("#report")).to_contain_text("Your list would have earned", timeout=60_000)
    page.get_by_role("button", name="Compare with the list").click()
    expect(page.locator("#report")).to_contain_text("€2.19Your list would have earned about €2.19", timeout=60_000)
    assert "Everything was sold at the list" in cli("report", "--url", controller.url).stdout


def test_an_operator_adds_a_tenant_sells_it_a_term_and_credits_it_and_the_tenant_sees_only_its_own(visit):
    market = {"currency": "EUR", "slot_seconds": 1, "billing_zone": "Europe/Paris"}
    page, controller = visit("boss", market=market, price_list={"default": "0.40 EUR/Mbps/month"}, **TOKENS)
    page.on("dialog", lambda dialog: dialog.accept())
    expect(page.locator("main")).to_be_hidden()
    sign_in(page, "wrong")
    expect(page.locator("#notice")).to_contain_text("not accepted")
    sign_in(page, "boss")
    go(page, "Tenants")
    page.get_by_label("Tenant's name").fill(MARKUP)
    page.get_by_label("Prefixes", exact=True).fill("10.0.3.0/24")
    page.get_by_role("button", name="Add tenant").click()
    expect(page.locator("#token-title")).to_have_text(f"A token for {MARKUP}")
    first_token = page.locator("#token-text").input_value()
    page.get_by_role("button", name="Done").click()
    page.locator("#tenants tbody tr").first.get_by_role("button", name="Revoke").click()
    expect(page.locator("#answer")).to_contain_text("is revoked")
    page.get_by_role("button", name=f"New token for {MARKUP}").click()
    expect(page.locator("#token-text")).to_have_value(re.compile("idc_"))
    token = page.locator("#token-text").input_value()
    page.get_by_role("button", name="Done").click()
    page.get_by_role("button", name="Suspend zeta").click()
    expect(page.locator("#tenants tbody tr").first).to_contain_text("zetain the configsuspended")

    go(page, "Buy")
    next_month = (datetime.now(TOKYO).replace(day=28) + timedelta(days=40)).date().replace(day=1)
    page.get_by_label("Buy for").select_option(MARKUP)
    page.get_by_role("combobox", name="From", exact=True).select_option("dc3")
    page.get_by_label("What").select_option("term")
    page.get_by_label("First day").fill(str(next_month))
    page.get_by_label("Months", exact=True).fill("3")
    page.get_by_label("Rate", exact=True).fill("1G")
    page.get_by_label("Your reference").fill(MARKUP)
    expect(page.locator("#quote")).to_contain_text(
        re.compile(r"€1,200\.00 for .*€0\.40 per Mbps/month.*€400\.00 a month")
    )
    page.get_by_role("button", name="Buy").click()
    expect(page.locator("#answer")).to_contain_text("for €1,200.00")
    go(page, "Billing")
    page.get_by_label("Amount").fill("25")
    page.get_by_label("Reason").fill(MARKUP)
    page.get_by_role("button", name="Give credit").click()
    expect(page.locator("#lines")).to_contain_text(f"Credit: {MARKUP}")
    controller.client.bid("dc1", "dc2", [(1, 5)], tenant="acme", id="theirs")
    controller.client.bid("dc3", "dc4", [(1, 7)], tenant=MARKUP, id="now", slots=200)

    page.get_by_role("button", name="Sign out").click()
    sign_in(page, first_token)
    expect(page.locator("#notice")).to_contain_text("not accepted")
    sign_in(page, token)
    expect(page.locator("nav a")).to_have_text(["Buy", "Requests", "Billing"])
    expect(page.locator("#invoices td[data-name=Due]")).to_have_text(["-€25.00", "€400.00", "€400.00", "€400.00"])
    for operators_own in ("#credit", "#reload"):
        expect(page.locator(operators_own)).to_be_hidden()
    for address, (where, text) in {
        "request?id=now": ("#request-usage", "bought 7 Mbit/s"),
        "request?tenant=acme&id=theirs": ("#request-title", "Not found"),
        "tenants": ("nav [aria-current]", "Buy"),
    }.items():
        page.goto(f"{controller.url}/#/{address}")
        expect(page.locator(where)).to_contain_text(text)
    assert page.locator("img").count() == 0


def test_a_tenant_with_only_ports_buys_a_circuit(visit):
    ports = {f"acme-{site}": {"site": site, "number": 9, "tenant": "acme"} for site in ("dc1", "dc5")}
    tenants = {"acme": {"tokens": TOKENS["tenants"]["acme"]["tokens"]}}
    page, controller = visit("acme", market={"mode": "posted"}, ports=ports, tenants=tenants)
    sign_in(page, "acme")
    expect(page.locator("#quote")).to_contain_text("by dc1 ↔ dc2 ↔ dc5")
    page.get_by_label("First VLAN").fill("100")
    page.get_by_role("button", name="Buy").click()
    go(page, "Requests")
    expect(page.locator("#requests")).to_contain_text("acme-dc1:100 ↔ acme-dc5")
    assert next(controller.client.requests())["circuit"]["dst"] == {"port": "acme-dc5", "vlan": None}
