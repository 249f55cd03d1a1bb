from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from stream_app import load_chain, simulate
from stream_app.analysis.report import report_html
from tests.support.chains import START, chain_event, dated, paper_chain
from tests.support.service import wait_for

HOSTILE = "<img src=x onerror=\"document.title='hacked'\">'/&"
TOKEN = "dashboard-token"


def test_a_planner_sees_a_new_plan_without_a_reload_and_tries_a_what_if(any_service, browser):
    service = any_service
    worker = service.start_worker(http_token=TOKEN).ready()
    page = browser.new_page(http_credentials={"username": "planner", "password": TOKEN})
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def post(event):
        script = "event => fetch('/v1/events', {method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify(event)}).then(response => response.status)"  # noqa: E501
        assert page.evaluate(script, event) == 202

    page.goto(worker.url)
    expect(page.locator("#chain")).to_contain_text("Nothing to plan yet")
    start = datetime.now(UTC) + timedelta(days=1)
    post(chain_event(paper_chain(schedule_start=start.isoformat())))
    expect(page.locator("#explanation")).to_contain_text("follows its ideal plan")

    post(dated("e-1", 0) | {"started_at": start.isoformat(), "duration_days": 7.3})
    expect(page.locator("#explanation")).to_contain_text("620 units are lost")
    expect(page.locator("#version")).to_contain_text("Plan version 1 ")
    expect(page.locator("#chains")).to_contain_text("27,463")
    expect(page.get_by_role("row", name="s-2: rm-2")).to_contain_text("6,210")
    expect(page.get_by_role("row", name="Total")).to_contain_text("34,408")
    expect(page.locator(".timeline rect.mark-cut")).to_have_count(1)
    post(dated("long ago", 0, 1))
    expect(page.locator("#open-outages")).to_contain_text("Past its estimated end")

    page.get_by_label("Out for (days)").fill("30")
    page.get_by_role("button", name="Compare policies").click()
    expect(page.locator("#what-if-result")).to_contain_text("On top of plan version 2.")
    expect(page.locator("#what-if-result h3")).to_have_text(["Policy paper", "Policy optimal"])
    expect(page.locator("#what-if-result dt").first).to_have_text("Added cost")
    assert worker.http.get("/v1/chains/paper", auth=("", TOKEN)).json()["version"] == len(service.plans.drain()) == 2

    post(chain_event(paper_chain(HOSTILE, materials=[paper_chain()["materials"][0] | {"id": HOSTILE}])))
    post(dated(HOSTILE, 0, chain_id=HOSTILE, material=HOSTILE) | {"started_at": start.isoformat(), "duration_days": 30})
    post(dated("typo", 0, material="<b>bold</b>"))
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("#explanation")).to_contain_text(HOSTILE)
    expect(page.locator("#rejections")).to_contain_text("material is '<b>bold</b>'")
    assert (page.locator("img, b").count(), page.title()) == (0, "supply-replan")

    page.set_viewport_size({"width": 375, "height": 700})
    wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") == 375, "the page to fit a phone")

    service.redis.kill()
    expect(page.get_by_role("alert")).to_contain_text("Cannot use Redis")
    service.redis.start()
    expect(page.get_by_role("alert")).to_be_hidden()

    assert errors == []
    assert all(url.startswith(worker.url) for url in requests)
    assert requests.count(f"{worker.url}/") == 1


def test_a_factory_that_is_stopped_today_stays_on_top_when_a_small_outage_is_announced(any_service, browser):
    today = (datetime.now(UTC) - START).days
    any_service.send(chain_event(paper_chain("stopped")), chain_event(paper_chain("recovered")))
    any_service.send(dated("fire", today - 20, today + 30, chain_id="stopped"))
    any_service.send(dated("refit", today + 240, today + 252, chain_id="stopped", material="rm-2"))
    any_service.send(dated("flood", today - 300, today - 200, chain_id="recovered", status="resolved"))
    worker = any_service.start_worker().ready()
    any_service.matches_replay()
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.goto(worker.url)

    expect(page.locator("#chains a > span:first-child")).to_have_text(["stopped", "recovered"])
    expect(page.locator("#chains strong").last).to_have_text("0")
    expect(page.locator("#chain h3").first).to_have_text("Outage fire")
    expect(page.locator("#explanation")).to_contain_text("The outage of rm-1")
    expect(page.get_by_role("row", name="Lot starts")).to_contain_text("dropped")
    expect(page.locator(".timeline line.now")).to_have_count(1)
    page.get_by_role("button", name="Later").click()
    expect(page.locator(".timeline line.now")).to_have_count(0)
    page.get_by_role("button", name="Today").click()
    expect(page.locator(".timeline line.now")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_the_risk_report_fits_a_phone(browser):
    chain = load_chain(paper_chain("x" * 60, manufacturer={"lost_sale_cost": 1e7}))
    page = browser.new_page(viewport={"width": 320, "height": 700})
    page.set_content(report_html(simulate(chain, runs=50), 0))
    assert page.evaluate("document.documentElement.scrollWidth") == 320
