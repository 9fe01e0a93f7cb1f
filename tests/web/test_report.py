"""The report, opened from disk in real Chromium."""

import numpy as np
import pytest

import nextfreq
from nextfreq_cli.report import report, write_report
from tests.web import pages
from tests.web.device import SETTINGS
from tests.web.pages import drawn, expect, press


@pytest.fixture
def file(tmp_path):
    return tmp_path / "report.html"


@pytest.fixture
def show(page, file):
    """Opens the report. It must load nothing else."""
    loaded = []

    def note(request):
        loaded.append(request.url)

    page.on("request", note)
    yield lambda: page.goto(file.as_uri())
    page.remove_listener("request", note)
    assert loaded == [file.as_uri()]


def test_the_command_writes_the_dashboards_plots(page, show, command, server, swept):
    assert "report.html" in command("report", "--database", server.database, "--session", swept.name).stdout
    show()
    pages.assert_shows_the_sweep(page, swept)
    press(page, "S12")
    pages.assert_draws(page, "S12", 1, 2)

    pages.assert_shows_the_delay(page)


def test_time_responses(page, show, file, low_pass):
    write_report(low_pass, file)
    show()
    pages.assert_shows_a_low_pass_in_time(page)


def test_noise_and_outliers(page, show, file, measure_noisily):
    session = measure_noisily()
    write_report(session, file)
    show()
    pages.assert_shows_the_noise(page, session)


def test_users_text_stays_text(page, show, file, client, name):
    session = pages.make_marked_up(client, name)
    write_report(session, file)
    show()
    pages.assert_shows_markup_as_text(page, session)


def test_a_session_with_no_samples(page, show, file, client):
    write_report(client.create(**SETTINGS), file)
    show()
    expect(page.locator("main")).to_contain_text("The plots start with the first sample.")


def test_chosen_entries(page, show, file, swept):
    write_report(swept, file, ["1,2"])
    show()
    pages.assert_draws(page, "S12", 1, 2)
    expect(page.locator(".chip")).to_have_text(["S12"])


def test_of_many_ports_it_holds_the_diagonal_and_the_first_column(page, show, file, client):
    session = client.create(band=(1, 3))
    session.tell(None, np.arange(1, 32 * 32 + 1).reshape(32, 32), frequency=2)
    write_report(session, file)
    show()
    menu = page.get_by_label("Add an entry")
    menu.select_option("32,1")
    assert drawn(page, "H(32,1)", "markers")["y"] == pytest.approx([20 * np.log10(31 * 32 + 1)])
    assert {f"H({port},{port})" for port in range(1, 33)} < set(menu.locator("option").all_inner_texts())


@pytest.mark.parametrize(("entry", "cause"), [("3,1", "H is 2x2"), ("S21", "such as 2,1"), ("0,1", "from 1")])
def test_a_wrong_entry_writes_nothing(file, swept, entry, cause):
    with pytest.raises(nextfreq.InvalidInput, match=cause):
        write_report(swept, file, [entry])
    assert not file.exists()


def test_a_database_is_neither_overwritten_nor_made(file, tmp_path):
    database = tmp_path / "sweep.db"
    database.touch()
    with pytest.raises(nextfreq.InvalidInput, match="after --database"):
        report(database)
    with pytest.raises(nextfreq.InvalidInput, match="is not a database"):
        report(file, database=database)
    assert database.read_bytes() == b""


def test_one_of_several_sessions_must_be_named(file, server, client):
    newest = [client.create(**SETTINGS) for _ in range(2)][-1]
    with pytest.raises(nextfreq.InvalidInput, match=f"--session.*{newest.name}"):
        report(file, server=server.url, token="")
