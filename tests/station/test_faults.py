from tests.message_schemas import assert_valid
from tests.station.cores import Post


def test_a_fault_is_raised_once_and_outlasts_a_restart(tmp_path):
    post = Post(tmp_path, "")
    for _ in range(2):
        post.core.fault("input", "gone")
        post.stop().start()
    post.core.fault("input", None)
    raised, cleared = post.stored("alert")
    assert_valid(raised)
    assert (raised["standard"], raised["state"], cleared["state"]) == ("station", "raised", "cleared")


def test_a_loose_plug_does_not_flood_the_dashboard(tmp_path):
    post = Post(tmp_path, "")
    for second in range(7200):
        post.now += 1
        post.core.fault("input", "gone" if second % 20 < 8 else None)
    assert len(post.stored("alert")) == 3
