"""The page, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from gatune_filters import load
from helpers import wait_until
from service_servers import PATIENCE, QUICK, Server, ecg_csv

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser(tool):
    path = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS.split())


@pytest.fixture
def page(browser):
    """Fails the test if a script breaks, or if anything is asked of another host."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(1000 * PATIENCE)
    own = re.compile(r"(blob:)?http://127\.0\.0\.1:")
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: own.match(request.url) or faults.append(request.url))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield page
    page.close()
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def saved(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value


def fill_in(page, server, **fields):
    page.goto(server.url)
    page.get_by_role("link", name="New study").press("Enter")
    page.get_by_label("Synthetic records").press("Space")
    page.get_by_text("Limits and length").press("Enter")
    for name, value in fields.items():
        page.locator(f"[name={name}]").fill(str(value))


def test_the_chart_moves_and_a_run_can_be_cancelled(page, server):
    fill_in(page, server, population=8, generations=60_000, samples=30_000)
    page.get_by_label("Filter", exact=True).select_option("highpass")
    press(page, "Start the search")
    best = page.locator(".chart path.first")
    expect(best).to_have_attribute("d", re.compile("L"))
    expect(best).not_to_have_attribute("d", best.get_attribute("d"))
    expect(page.get_by_text("Synthetic records and noise.")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()


def test_a_study_goes_from_the_form_to_its_parameters(page, server):
    fill_in(page, server, population=1, generations=5)
    page.get_by_label("Filter", exact=True).select_option("nlms")
    page.get_by_label("length mode").select_option("hold")
    page.get_by_label("length value").fill("3")
    page.get_by_label("Kind of noise").select_option("powerline")
    press(page, "Start the search")
    expect(page.get_by_role("alert")).to_contain_text("population should")
    page.get_by_label("Population").fill("8")
    press(page, "Start the search")

    (stage,) = load(saved(page, "Parameters").path()).stages
    assert (stage.filter, stage.reference, stage.params["length"]) == ("nlms", "mains", 3)
    press(page, "Zoom in")
    expect(page.get_by_text("1.50 to 4.50 s")).to_be_visible()
    page.get_by_text("Plots to publish").press("Enter")
    expect(page.get_by_alt_text("convergence")).to_be_visible()


def test_a_users_file_is_tuned_on_and_cleaned_and_its_name_stays_text(page, server):
    name = "<img src=x onerror=alert(1)>.csv"
    file = {"name": name, "mimeType": "text/csv", "buffer": ecg_csv(timed=False)}
    fill_in(page, server, population=4, generations=2)
    page.get_by_label("My recording").check()
    page.get_by_label("Recording", exact=True).set_input_files(file)
    press(page, "Start the search")
    expect(page.get_by_role("alert")).to_contain_text("read.fs")
    page.get_by_label("Sampling rate").first.fill("360")  # it unfolds by itself
    press(page, "Start the search")
    expect(page.get_by_text(f"Trained on {name}")).to_be_visible()
    expect(page.get_by_text("Synthetic noise.", exact=True)).to_be_visible()
    assert page.locator("main img").count() == 0

    page.get_by_label("Recording to clean").set_input_files(file)
    page.get_by_label("Sampling rate").fill("360")
    assert saved(page, "Clean and download").suggested_filename.endswith("-clean.csv")

    # The next file starts afresh, and takes the last one's place on the server.
    def stored():
        return [upload["name"] for upload in server.api.get("/uploads").json()]

    before = stored().count(name)
    page.get_by_label("Recording to clean").set_input_files(file | {"name": "next.csv"})
    expect(page.get_by_label("Sampling rate")).to_have_value("")
    wait_until(lambda: "next.csv" in stored() and stored().count(name) == before - 1)


def test_a_noise_file_can_be_given_its_rate(page, server):
    file = {"name": "noise.csv", "mimeType": "text/csv", "buffer": ecg_csv(timed=False)}
    fill_in(page, server, population=4, generations=2)
    page.get_by_label("Kind of noise").select_option(label="my noise recording")
    page.get_by_label("Noise recording", exact=True).set_input_files(file)
    page.get_by_label("Sampling rate").last.fill("500")
    press(page, "Start the search")
    assert load(saved(page, "Parameters").path()).chain == "bandpass"


def test_two_runs_are_compared_and_every_view_fits_a_phone(page, server, done):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 360

    other = server.finish(QUICK | {"filter": "lms:channel"})
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    for id in (done, other):
        page.get_by_label(f"Compare {id}", exact=True).press("Space")
    assert fits()
    press(page, "Compare two")
    expect(page.get_by_text("B − A")).to_be_visible()
    expect(page.get_by_text("Simulated reference channel")).to_be_visible()
    assert fits()
    for view, text in (("new", "Start the search"), (f"runs/{other}", "Before and after")):
        page.goto(f"{server.url}/#/{view}")
        expect(page.get_by_text(text)).to_be_visible()
        assert fits()


def test_the_page_asks_for_the_token(page, tmp_path):
    with Server(tmp_path, "--token", "secret") as server:
        page.goto(server.url)
        for token, answer in (("wrong", "That token is wrong."), ("secret", "No runs yet")):
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(answer)).to_be_visible()
