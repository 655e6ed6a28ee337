import io
import json

import pytest

from daemon.serving.guesses import Guesses
from tests.commands import noisepost
from tests.web.stations import PASSWORD, REVIEWER, Client, span

CHANGES = (
    "/data/label", "/data/label-span", "/data/exclude", "/data/withdraw", "/data/delete-clip", "/complaints",
    "/withdraw-complaint", "/evidence",
)  # fmt: skip
EXCLUSION = span("01:00", "01:05") | {"reason": "a mower"}


@pytest.fixture
def password(night, monkeypatch):
    def run(typed, *options):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return noisepost("password", night.path, *options)

    return run


def first_id(site):
    return noisepost("events", site.path, "--json").messages()[0]["id"]


def test_with_a_password_changes_clips_and_complaints_need_a_login(night, serve):
    reviewer, event = serve(night), first_id(night)
    assert reviewer.log_in().status == 303
    reviewer.post("/complaints", time="2026-06-10 02:00", remark="Mrs Private")
    reviewer.post("/data/exclude", **EXCLUSION)
    stranger = Client(reviewer.url)
    stranger.request("/login")
    assert {stranger.post(path, event=event, label="horn", **EXCLUSION).status for path in CHANGES} == {401}
    private = (
        f"/clips/{event}.flac",
        f"/clips/{event}.wav",
        f"/data/picture?event={event}",
        "/complaints",
        "/report",
    )
    assert {stranger.request(path).status for path in private} == {401}
    assert {reviewer.request(path).status for path in private} == {200}
    assert stranger.request("/complaints", Accept="text/html").headers["Location"] == "login?next=complaints"
    for name in ("history", "events", "queue"):
        seen, shown = (json.dumps(each.data(name)) for each in (reviewer, stranger))
        assert '"clip": true' in seen and '"clip": true' not in shown
        assert all(
            (word in seen) == (name == "history") and word not in shown for word in ("Private", "mower")
        )


def test_without_a_password_it_is_read_only(night, serve, password):
    assert "shows clips and complaints to anyone" in password("", "--name", REVIEWER, "--remove").err
    client = serve(night)
    assert {client.post(path, **EXCLUSION).status for path in (*CHANGES, "/login")} == {405}
    assert client.request(f"/clips/{first_id(night)}.flac").status == 200


def test_a_change_must_come_from_the_reviewers_own_page(night, serve):
    client = serve(night)
    other = Client(client.url)
    assert "HttpOnly" in (cookie := other.log_in().headers["Set-Cookie"]) and "SameSite=Lax" in cookie
    client.log_in()
    for token in ("", "é", other.token):
        assert client.post("/data/exclude", token=token, **EXCLUSION).status == 403
    elsewhere = {"Sec-Fetch-Site": "same-site"}
    assert (
        client.request("/data/exclude", "POST", EXCLUSION | {"token": client.token}, **elsewhere).status
        == 403
    )
    assert Client(client.url).post("/login", name=REVIEWER, password=PASSWORD).status == 403
    assert client.data("history")["spans"] == []
    assert client.post("/data/exclude", **EXCLUSION).status == 200


def test_a_login_ends_with_logging_out_and_with_a_new_password(night, serve, password):
    client = serve(night)
    client.request("/login")
    before = client.cookie
    client.log_in(" ZOE\u0308 ")  # as another keyboard may type it
    assert client.request("/complaints").status == 200
    assert client.request("/complaints", Cookie=before).status == 401
    client.post("/logout")
    assert client.request("/complaints").status == 401
    client.log_in()
    assert password("another password\r\n", "--name", "zoë").status == 0
    assert client.request("/complaints").status == 401
    assert client.log_in(password="another password").status == 303


@pytest.mark.parametrize(
    ("asked", "led_to"),
    [("review%3Fevent%3Dabc", "./review?event=abc"), ("//localhost:1/", "./"), ("%5Cx", "./")],
)
def test_a_login_leads_only_to_the_page_itself(night, serve, asked, led_to):
    client = serve(night)
    client.request("/login")
    assert client.post(f"/login?next={asked}", name=REVIEWER, password=PASSWORD).headers["Location"] == led_to


def test_after_five_wrong_passwords_even_the_right_one_must_wait(night, serve):
    client = serve(night)
    client.request("/login")
    tries = ["wrong"] * 5 + [PASSWORD]
    assert [client.post("/login", name=REVIEWER, password=each).status for each in tries] == [401] * 5 + [429]


def test_the_wait_doubles_up_to_five_minutes_for_those_who_guessed():
    guesses, waits_s = Guesses(), []
    for _ in range(14):
        guesses.note_wrong(["ann"], 0)
        waits_s.append(guesses.wait_s(["ann", "bob"], 0))
    assert waits_s == [0, 0, 0, 0, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    assert guesses.wait_s(["bob"], 0) == guesses.wait_s(["ann"], 300) == 0


def test_the_command_keeps_only_hashes_and_refuses_a_weak_password(night, password):
    assert password("short\n", "--name", "ann").err == "a password must have 8 to 256 printable characters\n"
    assert password("x" * 300, "--name", "ann").status == password(PASSWORD, "--name", " ").status == 2
    assert password("", "--name", "ann", "--remove").status == 2
    assert password(PASSWORD, "--name", "ann").status == 0
    assert password("", "--list").out.split() == [REVIEWER, "ann"]
    path = night.settings.storage.directory / "passwords.json"
    first, second = json.loads(path.read_text()).values()
    assert first != second and first.startswith("scrypt:") and PASSWORD not in path.read_text()
    assert path.stat().st_mode & 0o007 == 0


@pytest.mark.parametrize("text", ["", "[]", '{"ann": 1}'])
def test_a_damaged_password_file_does_not_open_the_page(night, serve, text):
    (night.settings.storage.directory / "passwords.json").write_text(text)
    response = serve(night).request(f"/clips/{first_id(night)}.flac")
    assert response.status == 503 and b"passwords.json: is damaged" in response.body
