import hashlib
from pathlib import Path

import pytest

from patrees import InputError
from patrees.study.stages import download

CONTENT = b"y,f\n" + b"1,2\n" * 5000
TARGET = Path("data/downloads/mine/t.csv")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PATREES_MIRROR", raising=False)


def fetch(*urls):
    spec = {"study": "mine", "file": "t.csv", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    download.run(spec | {"url": urls}, [], [TARGET])
    return TARGET.read_bytes()


FAULTS = {
    "404": ({"body": b"", "status": 404}, "HTTP 404"),
    "web page": ({"body": b"<html>Sign in</html>"}, "wrong hash"),
    "dropped connection": ({"body": CONTENT[:999], "length": len(CONTENT)}, "cut off"),
    "short file": ({"body": CONTENT[:999]}, "wrong hash"),
}


def test_the_first_good_source_ends_the_search(server):
    assert fetch(server.serve("/a", CONTENT), server.serve("/b", CONTENT)) == CONTENT
    assert server.requests == ["/a"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_source_falls_through_to_the_next(server, fault):
    assert (
        fetch(server.serve("/bad", **FAULTS[fault][0]), server.serve("/good", CONTENT)) == CONTENT
    )
    assert list(TARGET.parent.iterdir()) == [TARGET]


@pytest.mark.parametrize("fault", FAULTS)
def test_when_every_source_fails_nothing_remains_and_the_message_helps(server, fault):
    answer, reason = FAULTS[fault]
    url = server.serve("/bad", **answer)
    with pytest.raises(InputError) as caught:
        fetch(url)
    for part in ("t.csv", f"{url} ({reason}", "data/manual/t.csv", "--config skip=mine"):
        assert part in str(caught.value)
    assert list(TARGET.parent.iterdir()) == []


def test_a_mirror_replaces_the_sources(server, monkeypatch, tmp_path):
    public = server.serve("/public", CONTENT)
    monkeypatch.setenv("PATREES_MIRROR", str(tmp_path))
    with pytest.raises(InputError, match="no such file"):
        fetch(public)
    (tmp_path / "t.csv").write_bytes(CONTENT)
    assert fetch(public) == CONTENT
    server.serve("/mirror/t.csv", CONTENT)
    monkeypatch.setenv("PATREES_MIRROR", server.url + "/mirror/")
    assert fetch(public) == CONTENT
    assert server.requests == ["/mirror/t.csv"]


def test_a_file_placed_by_hand_is_checked_and_left_alone(server):
    by_hand = Path("data/manual/t.csv")
    by_hand.parent.mkdir(parents=True)
    by_hand.write_bytes(b"other")
    with pytest.raises(InputError, match=r"manual/t.csv \(wrong hash"):
        fetch(server.url)
    assert by_hand.read_bytes() == b"other"
    by_hand.write_bytes(CONTENT)
    assert fetch(server.url) == by_hand.read_bytes()
