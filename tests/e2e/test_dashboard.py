import pytest
from playwright.sync_api import expect

from tests.conftest import missing
from tests.support.browser import chromium, find_chromium
from tests.support.chains import chain_event, dated, paper_chain
from tests.support.service import wait_for

HOSTILE = "<img src=x onerror=\"document.title='hacked'\">'/&"
TOKEN = "dashboard-token"


@pytest.fixture
def browser():
    if not find_chromium():
        missing("Chromium")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        yield browser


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
    post(chain_event(paper_chain()))
    expect(page.locator("#explanation")).to_contain_text("follows its ideal plan")

    post(dated("e-1", 0, 7.3))
    expect(page.locator("#explanation")).to_contain_text("620 units are lost")
    expect(page.locator("#version")).to_contain_text("Plan version 1 ")
    expect(page.locator("#chains")).to_contain_text("27,463")
    expect(page.get_by_role("row", name="s-2: rm-2")).to_contain_text("6,210")
    expect(page.get_by_role("row", name="Total")).to_contain_text("34,408")
    expect(page.locator(".timeline rect.mark-cut")).to_have_count(1)
    expect(page.locator("#open-outages")).to_contain_text("Past its estimated end")

    page.get_by_label("Out for (days)").fill("30")
    page.get_by_role("button", name="Compare policies").click()
    expect(page.locator("#what-if-result")).to_contain_text("On top of plan version 1.")
    expect(page.locator("#what-if-result h3")).to_have_text(["Policy paper", "Policy optimal"])
    assert worker.http.get("/v1/chains/paper", auth=("", TOKEN)).json()["version"] == len(service.plans.drain()) == 1

    post(chain_event(paper_chain(HOSTILE, materials=[paper_chain()["materials"][0] | {"id": HOSTILE}])))
    post(dated(HOSTILE, 0, chain_id=HOSTILE, material=HOSTILE))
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
