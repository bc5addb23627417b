import re
from functools import cache

import numpy as np
import pytest
from browser import opened
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.protection.elements import ELEMENTS, block_name
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies import replay as replay_module
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay
from dcrelay.studies.report.event import event_report
from dcrelay.studies.report.event_plots import thinned
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

LINE = example_line("overhead-320")
FAULT = Fault("line", 130, "P", 100)
TITLE = "<img src=x onerror=alert(1)> & <b>bay 1</b>"


@cache
def terminal(event, duration_s=8e-3):
    return simulate(LINE, event, duration_s=duration_s, step_s=4e-6).a


def report(event, **options):
    result = replay(terminal(event), LINE, keep_signals=True, **options)
    return event_report(result, LINE, title=TITLE)


def verdict(html):
    return re.search(r'<section id="section-1">.*?</section>', html, re.S)[0]


@pytest.mark.parametrize(
    ("event", "sentences"),
    [
        (FAULT, ["Tripped pole P at 4.5", "selector named pole P", "rocov tripped"]),
        (Fault("bus-a", 0, "P"), ["No trip", "from behind"]),
        (Lightning("line", 50, "P", -3), ["No trip", "too short or too weak"]),
        ((), ["No trip", "No falling wave"]),
    ],
)
def test_the_verdict_says_why(event, sentences):
    text = verdict(report(event))
    assert [each for each in sentences if each not in text] == []


@pytest.mark.parametrize("engine", ["ideal", "golden"])
def test_every_element_has_its_plot_and_changed_settings_are_shown(engine):
    modes = {f"scheme.{block_name(each)}": "alarm" for each in ELEMENTS}
    settings = calculate_settings(LINE, Config()).settings.updated(modes)
    html = report(FAULT, settings=settings, engine=engine)
    assert {each for each in ELEMENTS if f'"text":"{each}: ' not in html} == {"distance"}
    assert "R-L plane" in html and "<td>scheme.dp</td><td>alarm</td><td>trip</td>" in html


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_relay_of_one_element_has_a_report(element):
    assert f"<td>{element}</td>" in verdict(
        report(FAULT, config=Config(elements=(element,), extras=()))
    )


def test_the_signals_must_have_been_kept():
    with pytest.raises(InputError, match="keep_signals"):
        event_report(replay(terminal(FAULT), LINE), LINE)


@pytest.mark.parametrize("place", ["line", "bus-a"])
@pytest.mark.parametrize("fault_s", [4e-3, 30e-3])
def test_a_long_record_keeps_the_stretch_around_its_event(monkeypatch, place, fault_s):
    monkeypatch.setattr(replay_module, "CHUNK_SAMPLES", 500)
    monkeypatch.setattr(replay_module, "KEPT_SAMPLES", 3000)
    result = replay(terminal(Fault(place, 5, "P", 50, fault_s), 0.05), LINE, keep_signals=True)
    assert len(result.time_s) == len(result.signals["u_p"]) == 3000
    assert result.time_s[0] + 2e-3 < fault_s < result.time_s[-1] - 2e-3
    assert np.allclose(np.diff(result.time_s), 5e-6)


def test_thinning_keeps_every_spike_and_all_samples_near_the_event():
    values = np.zeros(300_001)
    values[[7, 123_456, 299_999]] = 1, -1, 1
    rows = thinned(values, 200_000)
    assert len(rows) < 9000 and {7, 123_456, 299_999, *range(199_000, 204_000)} <= set(rows)


def test_in_a_browser_it_draws_offline_and_zooms_on_one_time_axis(tmp_path):
    path = tmp_path / "report.html"
    path.write_text(report(FAULT), encoding="utf-8")
    ranges = """const layout = document.getElementById('figure-1').layout;
        return Object.keys(layout).filter(k => k.startsWith('xaxis')).map(k => layout[k].range)"""
    with opened(path) as page:
        wait = WebDriverWait(page, 120)
        wait.until(lambda _: page.find_elements("css selector", "#figure-2 .scatterlayer .point"))
        assert page.find_element("tag name", "h1").text == TITLE
        assert page.find_element("class name", "verdict").text.startswith("Tripped pole P")
        before = page.execute_script(ranges)
        plot = page.find_element("css selector", "#figure-1 .nsewdrag")
        drag = ActionChains(page).click_and_hold(plot).move_by_offset(40, 0).move_by_offset(60, 0)
        drag.release().perform()
        wait.until(lambda _: page.execute_script(ranges) != before)
        (first, last), *others = page.execute_script(ranges)
        assert 0 < last - first < 2 and len(others) > 10
        assert all(each == [first, last] for each in others)
        assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert [each for each in page.get_log("browser") if each["level"] == "SEVERE"] == []
