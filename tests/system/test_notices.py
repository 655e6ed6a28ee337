import re
import signal

from tests.notices.servers import MailServer, Webhook
from tests.system.rig import Daemon, VirtualMicrophone, wait_for, write_site


def test_without_a_broker_an_alert_arrives_although_the_server_was_down_and_the_station_killed(rig):
    hook, mail = rig.own(Webhook(status=500)), rig.own(MailServer())
    microphone = rig.own(VirtualMicrophone()).start()
    microphone.hum()
    (rig.folder / "mail.url").write_text(mail.url())
    more = f"limits: [{{name: own, metric: LAFmax, max: 40}}]\nnotify:\n- {hook.url}\n- url_file: mail.url\n"
    daemon = rig.own(Daemon(write_site(rig.folder, more=more), microphone)).start()
    wait_for(lambda: mail.received and "HTTP status 500" in daemon.log, "the mail, and the failure", 90)
    assert mail.received[0]["Subject"] == "test: own LAFmax is exceeded"
    text = mail.received[0].get_body(("plain",)).get_content()
    assert re.match(r"What happened: [\d: to]+: loud sound for .*over the limit of 40 dB", text, re.S), text
    daemon.stop()
    hook.status = 200
    daemon.start()
    assert wait_for(lambda: hook.titles, "the webhook", 90)[0].startswith("test: own LAFmax is exceeded")
    assert daemon.stop(signal.SIGTERM) == 0
    assert daemon.command("report", "--output", rig.folder / "report.html").returncode == 0
    assert "s3cret" not in daemon.log + (rig.folder / "report.html").read_text()
