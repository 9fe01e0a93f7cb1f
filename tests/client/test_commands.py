import json
from functools import partial

from tests.support.wire import two_port


def test_sessions_from_creation_to_deletion(command, server, client, name):
    sessions = partial(command, "sessions", NEXTFREQ_SERVER=server.url)
    name += "[red]"
    sessions(
        "create",
        name,
        "--band",
        0.5,
        8,
        "--method",
        "loewner",
        "--stop",
        "batch",
        "--require",
        "1,2",
        "--tag",
        name,
    )
    session = client.session(name)
    assert (session.settings().stop.rule, session.settings().required_frequencies) == ("batch", [1, 2])
    session.fail(session.ask()[0], "no \x1b[2Jlicence")
    session.release()
    assert f"{name}: Paused" in sessions("pause", name).stdout
    sessions("resume", name)
    session.run(two_port)
    assert "no  [2Jlicence" in sessions("history", name).stdout
    assert "converged" in sessions("list", "--tag", name).stdout
    sessions("retract", name, 1)
    assert "retracted" in sessions("samples", name).stdout
    sessions("update", name, "--tol", 1e-6)
    assert json.loads(sessions("show", name, "--json").stdout)["tol"] == 1e-6
    sessions("delete", name, ok=False)
    sessions("delete", name, "--yes")
    assert list(client.sessions(tag=name)) == []


def test_mistakes_get_one_line(command, server):
    for arguments, cause in [
        (("sessions", "show", "nobody", "--server", server.url), "no session"),
        (("sessions", "create", "--band", 2, 1, "--server", server.url), "must be below"),
        (("serve", "--port", server.port), "in use"),
        (("tokens", "create", "a", "--role", "boss"), "role"),
    ]:
        (line,) = command(*arguments, ok=False).stderr.splitlines()
        assert cause in line


def test_db_upgrade_makes_the_schema(command):
    assert "schema none" in command("db", "status").stdout
    assert "schema none" not in command("db", "upgrade").stdout


def test_the_noise_is_kept_until_it_is_unset(command, client, name, server):
    session = client.create(name, band=(1, 2), noise=0.01)
    command("sessions", "update", name, "--tol", 0.1, "--server", server.url)
    assert session.settings().noise.level == 0.01
    command("sessions", "update", name, "--no-noise", "--server", server.url)
    assert session.settings().noise is None


def test_a_command_that_solves_nothing_loads_no_solver(command):
    imported = command("sessions", "--help", PYTHONVERBOSE="1").stderr
    assert "import 'nextfreq_cli.sessions'" in imported
    assert "import 'nextfreq_worker" not in imported
    assert "Did you mean 'sessions'" in command("session", ok=False).stderr
