from contextlib import ExitStack

import pytest

from tests.commands import noisepost
from tests.notices.servers import MailServer, Webhook
from tests.system.rig import HOST, free_port


def site(folder, notify, encoding="utf-8"):
    path = folder / "site.yaml"
    station = "station: {id: test, name: Süd <b>fence</b>, timezone: UTC}\nmicrophone: {full_scale_db: 120}\n"
    path.write_text(f"{station}notify:\n{notify}\n", encoding)
    return path


def test_a_test_notice_arrives_by_mail_ntfy_and_webhook_and_a_failure_names_its_cause(tmp_path):
    with ExitStack() as stack:
        mail, hook, ntfy = MailServer(), Webhook(), Webhook()
        for server in (mail, hook, ntfy):
            stack.callback(server.stop)
        (tmp_path / "mail.url").write_text(f"{mail.url()}\r\n", "utf-16")
        entries = [
            "url_file: mail.url", hook.url, f"ntfy://{ntfy.address}/s3cret-topic", mail.url("s3cret-wrong"),
            f"json://{HOST}:{free_port()}/s3cret",
        ]  # fmt: skip
        result = noisepost("notify", site(tmp_path, "".join(f"  - {entry}\n" for entry in entries)))
    assert [line.partition("): ")[2] for line in result.out.splitlines()] == [
        *["sent"] * 3,
        "NOT sent: the server refused the password or token",
        "NOT sent: the server refused the connection",
    ]
    assert (result.status, "s3cret" in result.out + result.err) == (1, False)
    title = "Süd <b>fence</b>: test notice"
    assert [(letter["To"], letter["Subject"]) for letter in mail.received] == [("ann@example.org", title)]
    assert hook.titles == ntfy.titles == [title]
    assert ntfy.received[0]["topic"] == "s3cret-topic"


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("- mailto//ann:s3cret@example.org", "should be one Apprise URL"),
        ("- pigeon://s3cret", "does not know that service"),
        ("- {url_file: 'ntfys://s3cret'}", "takes the name of a file"),
        ("- {url_file: gone.url}", "gone.url"),
        ("- {send: faults}", "either url or url_file"),
        (
            "- {url: 'ntfys://s3cret', send: 'ntfys://s3cret'}",
            "allowed: exceeded, suspected, faults or summary",
        ),
        ("- ntfys://s3cret:\n    send: faults", "unknown key"),
        ("- {url: 'ntfys://s3cret', standards: yrad}", "'yrad' is no standard"),
        ("- {url: 'ntfys://s3cret', summary_at: 25:00}", "is not a time of day"),
        ("- ntfys://s3cret\n- ntfys://s3cret", "go to the same place"),
    ],
)
def test_check_names_a_mistake_and_never_the_secret(tmp_path, entry, said):
    result = noisepost("check", site(tmp_path, entry))
    assert (result.status, said in result.err, "s3cret" in result.err) == (2, True, False), result.err


def test_a_warning_about_the_encoding_does_not_show_the_secret(tmp_path):
    result = noisepost("check", site(tmp_path, "- json://ann:s3cret-ü@example.org", "cp1252"))
    assert (result.status, "line 4" in result.err, "s3cret" in result.err) == (0, True, False)
