import socket

import pytest
from click.testing import CliRunner

from fatiguedb.cli import main, web
from fatiguedb.store import accounts
from fatiguedb.web import server


class WouldListen(Exception):
    pass


@pytest.fixture
def user(run):
    def invoke(*words, typed="", code=0):
        result = CliRunner().invoke(main, ["user", *words], input=typed, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return invoke


@pytest.fixture
def unplugged(monkeypatch):
    """No socket is opened, even if a refusal fails."""

    def listen(host, port):
        raise WouldListen

    monkeypatch.setattr(server, "_listen", listen)


def test_the_life_of_an_account(user, run, lab):
    assert "secret" not in user("add", "Ana  Ruiz", "--role", "technician", typed="first secret\n" * 2)
    assert accounts.authenticate(lab.database, "ana ruiz", "first secret").name == "Ana Ruiz"
    user("password", "Ana Ruiz", "--password-stdin", typed="\ufeffsecond sécret \r\n")
    assert accounts.authenticate(lab.database, "Ana Ruiz", "first secret") is None
    assert accounts.authenticate(lab.database, "Ana Ruiz", "second se\u0301cret ")
    user("role", "Ana Ruiz", "approver")
    user("disable", "Ana Ruiz")
    assert run("user", "list", "--json") == [
        {"id": 1, "name": "Ana Ruiz", "role": "approver", "disabled": True}
    ]
    user("enable", "Ana Ruiz", "--password-stdin", typed="third secret")
    assert accounts.authenticate(lab.database, "Ana Ruiz", "third secret")

    assert accounts.read_accounts(lab.database)[0].password_hash.startswith("$argon2id$")
    assert len(lab.log()) == 5
    assert "argon2" not in str(lab.log())
    assert b"third secret" not in lab.database.location.path.read_bytes()
    assert lab.check().faults == []


def test_bad_accounts_are_refused(user, tmp_path):
    assert "8 to 1000 characters" in user("add", "ana", "--password-stdin", typed="short", code=1)
    assert "printable" in user("add", " ", "--password-stdin", typed="long enough", code=1)
    user("add", "ana", "--password", "long enough", code=2)
    assert list(tmp_path.iterdir()) == []
    user("add", "ana", "--password-stdin", typed="long enough")
    assert "already exists" in user("add", "ANA", "--password-stdin", typed="long enough", code=1)
    assert "no account 'bo'" in user("disable", "bo", code=1)


def test_the_command_offers_the_stores_roles():
    assert tuple(web._ROLE.choices) == accounts.ROLES


@pytest.mark.parametrize("option", [("--host", "0.0.0.0"), ("--host", ""), ("--allow-host", "lab.invalid")])
def test_other_machines_are_refused_until_an_account_exists(run, user, unplugged, tmp_path, option):
    assert "no accounts" in run("serve", *option, code=1).output
    assert list(tmp_path.iterdir()) == []
    user("add", "ana", "--password-stdin", typed="long enough")
    with pytest.raises(WouldListen):
        run("serve", *option)


def test_a_url_is_not_a_host_name(run, unplugged):
    assert "not a host name" in run("serve", "--allow-host", "https://lab.invalid/", code=1).output


def test_a_taken_port_is_named_and_nothing_is_created(run, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in run("serve", "--port", port, code=1).output
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("command", [["serve"], ["user", "list"]])
def test_a_missing_extra_is_named(run, monkeypatch, unplugged, command):
    monkeypatch.setattr(web, "find_spec", lambda name: None)
    assert 'pip install ".[web]"' in run(*command, code=1).output
