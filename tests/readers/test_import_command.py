import numpy as np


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
