import numpy as np

from benchmarks.harness.file_samples import workbook
from tests.readers import test_studies as studies
from tests.support import needs


def test_the_flags_that_a_message_names_settle_it(command, server, client, name, tmp_path):
    session = client.create(name, band=(1, 2), unit="GHz")
    session.pause()
    (tmp_path / "half.csv").write_text("1100;-20;0,5\n1500;0;-1,25\n")
    arguments = ("import", "half.csv", "--server", server.url, "--session", name)

    refusal = command(*arguments, ok=False).stderr
    assert "option --form" in refusal
    assert "option --unit" in refusal
    assert session.refresh().sample_count == 0

    done = command(*arguments, "--unit", "MHz", "--form", "db_phase", "--phase-unit", "rad")
    assert "Added 2 new samples" in done.stdout
    samples = session.samples()
    assert samples.frequencies.tolist() == [1.1, 1.5]
    np.testing.assert_allclose(samples.values.ravel(), [0.1 * np.exp(0.5j), np.exp(-1.25j)])


def test_a_sheet_of_a_workbook_reaches_the_server(command, server, client, name, tmp_path):
    needs.module("openpyxl")
    session = client.create(name, band=(100, 300), unit="THz")
    session.pause()
    sheets = {
        title: [["Wavelength (nm)", "re", "im"], [1550, re, 2]] for title, re in [("Dry", 1), ("Wet", 3)]
    }
    (tmp_path / "ring.xlsx").write_bytes(workbook(sheets))
    arguments = ("import", "ring.xlsx", "--server", server.url, "--session", name)

    assert "option --sheet" in command(*arguments, ok=False).stderr
    command(*arguments, "--sheet", "Wet")
    samples = session.samples()
    np.testing.assert_allclose(samples.frequencies, [193.414489], rtol=1e-9)
    assert samples.values.ravel().tolist() == [3 + 2j]


def test_a_study_reaches_a_session_with_variables(command, server, client, name, tmp_path):
    session = client.create(name, band=(100, 600), variables=[studies.GAP, studies.LEN])
    session.pause()
    folder = studies.write_folder(tmp_path / "study", "{run}.s1p", "! gap={um}um; len={len}; h={run}")
    arguments = ("--server", server.url, "--session", name)

    assert "option --ignore" in command("import", "study", *arguments, ok=False).stderr
    assert session.refresh().sample_count == 0

    two = [str(file) for file in sorted(folder.iterdir())[:2]]
    assert "12 new samples from 2 files" in command("import", *two, *arguments, "--ignore", "h").stdout
    assert "12 new samples from study" in command("import", "study", *arguments, "--ignore", "h").stdout
    studies.assert_is_the_study(session.samples())
