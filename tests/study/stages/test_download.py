import errno
import gzip
import hashlib
import os
import socket
import time
import zlib
from email.utils import formatdate
from pathlib import Path

import pytest

from patrees import InputError, __version__
from patrees.study.stages import download
from support.server import Answer

CONTENT = b"y,f\n" + b"1,2\n" * 5000
TARGET = Path("data/downloads/mine/t.csv")
# The name is what `git hash-object` prints.
OTHER, OTHER_BLOB = b"y,f\n3,4\n", "3c469ff6c3dd297b0721177ed7649da147a142bc"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PATREES_MIRROR", raising=False)
    for name in list(os.environ):
        if name.lower() in ("http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    seconds = []
    monkeypatch.setattr(time, "sleep", seconds.append)
    return seconds


def fetch(*urls, **more):
    spec = {"study": "mine", "file": "t.csv", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    download.run(spec | {"url": urls} | more, [], [TARGET])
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
    assert str(caught.value).startswith("Could not get t.csv. Tried ")
    for part in (f"{url} ({reason}", "data/manual/t.csv", "--config skip=mine"):
        assert part in str(caught.value)
    assert list(TARGET.parent.iterdir()) == []


def test_a_mirror_replaces_the_sources(server, monkeypatch, tmp_path):
    public = server.serve("/public", CONTENT)
    monkeypatch.setenv("PATREES_MIRROR", str(tmp_path))
    with pytest.raises(InputError, match="no such file"):
        fetch(public)
    (tmp_path / "t.csv").write_bytes(CONTENT)
    assert fetch(public) == CONTENT
    TARGET.unlink()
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


def test_the_user_agent_names_patrees_even_after_a_redirection(server):
    moved = Answer(status=302, headers={"Location": server.serve("/new", CONTENT)})
    assert fetch(server.serve_in_turn("/old", moved)) == CONTENT
    assert server.user_agents == [f"patrees/{__version__}"] * 2


PASSING = {
    "408": (Answer(status=408), "HTTP 408"),
    "429": (Answer(status=429), "HTTP 429"),
    "500": (Answer(status=500), "HTTP 500"),
    "503": (Answer(b"<html>Busy</html>", 503), "HTTP 503"),
    "cut before the answer": (Answer(status=None), "no answer"),
}


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_is_retried_a_few_times(server, pauses, fault):
    bad, reason = PASSING[fault]
    with pytest.raises(InputError, match=reason):
        fetch(server.serve_in_turn("/never", bad))
    assert pauses == [2, 4]
    assert fetch(server.serve_in_turn("/at-last", bad, bad, bad, Answer(CONTENT))) == CONTENT
    assert server.requests == ["/never"] * 4 + ["/at-last"] * 4


def test_silence_is_retried(server, monkeypatch):
    monkeypatch.setattr(download, "_SILENCE_SECONDS", 0.5)
    silence = Answer(status=None, stalls=True)
    assert fetch(server.serve_in_turn("/slow", silence, Answer(CONTENT))) == CONTENT
    assert server.requests == ["/slow", "/slow"]


ZIPPED = gzip.compress(CONTENT, mtime=0)
ENCODED = {
    "a .gz file as it is": (ZIPPED, ZIPPED, "gzip"),
    "a .gz file compressed again": (ZIPPED, gzip.compress(ZIPPED), "gzip"),
    "a table compressed on the way": (CONTENT, ZIPPED, "gzip"),
    "a table deflated on the way": (CONTENT, zlib.compress(CONTENT), "deflate"),
    "a table wrongly called compressed": (CONTENT, CONTENT, "gzip"),
}


@pytest.mark.parametrize("case", ENCODED)
def test_the_hash_is_of_the_files_own_bytes_whatever_the_content_encoding(server, case):
    file, sent, encoding = ENCODED[case]
    url = server.serve_in_turn("/t", Answer(sent, headers={"Content-Encoding": encoding}))
    assert fetch(url, sha256=hashlib.sha256(file).hexdigest()) == file
    assert list(TARGET.parent.iterdir()) == [TARGET]


@pytest.mark.parametrize(
    "answer",
    [
        Answer(status=404),
        Answer(CONTENT * 9, length=10**6),
        Answer(b"ff\r\ny,f", headers={"Transfer-Encoding": "chunked"}),
        Answer(status=403, headers={"Retry-After": "1"}),
        Answer(b"<html>Sign in</html>"),
        Answer(OTHER, headers={"Content-Encoding": "gzip"}),
        Answer(gzip.compress(OTHER), headers={"Content-Encoding": "gzip"}),
        Answer(status=302, headers={"Location": "http://[broken"}),
    ],
)
def test_a_lasting_fault_is_not_retried(server, pauses, answer):
    bad = server.serve_in_turn("/bad", answer)
    assert fetch(bad, server.serve("/good", CONTENT)) == CONTENT
    assert (server.requests, pauses) == (["/bad", "/good"], [])


NOW = 1_800_000_000


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("7", 7),
        ("86400", 30),
        (formatdate(NOW + 12, usegmt=True), 12),
        (formatdate(NOW + 86400, usegmt=True), 30),
    ],
)
def test_retry_after_is_honoured_up_to_a_cap(server, pauses, monkeypatch, header, seconds):
    monkeypatch.setattr(time, "time", lambda: NOW)
    busy = Answer(status=429, headers={"Retry-After": header})
    assert fetch(server.serve_in_turn("/t", busy, Answer(CONTENT))) == CONTENT
    assert pauses == [seconds]


def test_a_refused_connection_is_not_retried(pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no answer: ConnectionError"):
            fetch(f"http://127.0.0.1:{closed.getsockname()[1]}/t.csv")
    assert pauses == []


def test_an_unknown_host_is_not_retried(pauses, monkeypatch):
    def look_up(*arguments, **options):
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    with pytest.raises(InputError, match="no answer: ConnectionError"):
        fetch("https://a.invalid/t.csv")
    assert pauses == []


def test_one_live_address_is_enough(server, monkeypatch):
    look_up = socket.getaddrinfo
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        dead = look_up(*closed.getsockname(), type=socket.SOCK_STREAM)
        monkeypatch.setattr(socket, "getaddrinfo", lambda *a, **k: dead + look_up(*a, **k))
        assert fetch(server.serve("/t", CONTENT)) == CONTENT


def test_a_host_that_only_a_proxy_can_reach_is_reached(server, monkeypatch):
    look_up = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host != "127.0.0.1":
            raise socket.gaierror
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setenv("http_proxy", server.url)
    server.serve("http://a.invalid/t.csv", CONTENT)
    assert fetch("http://a.invalid/t.csv") == CONTENT


@pytest.mark.parametrize("url", ["http://", "http://[broken/t.csv", "http://127.0.0.1:port/t.csv"])
def test_a_malformed_address_is_named(url):
    with pytest.raises(InputError, match="no answer: Invalid"):
        fetch(url)


def test_a_password_stays_out_of_the_message(server):
    with pytest.raises(InputError, match=f"Tried {server.url}/t "):
        fetch(server.url.replace("//", "//me:p@ss@") + "/t?token=secret")


@pytest.mark.parametrize("place", ["url", "data/manual", "mirror", TARGET.parent])
def test_either_checksum_is_accepted_from_every_source(server, monkeypatch, place):
    def offer(content):
        TARGET.unlink(missing_ok=True)
        if place == "url":
            return server.serve("/t", content)
        Path(place).mkdir(parents=True, exist_ok=True)
        Path(place, "t.csv").write_bytes(content)
        monkeypatch.setenv("PATREES_MIRROR", "mirror")
        return server.url

    for content in (CONTENT, OTHER):
        assert fetch(offer(content), git_blob=OTHER_BLOB) == content
    with pytest.raises(InputError, match=f"or git blob {OTHER_BLOB}"):
        fetch(offer(b"neither"), git_blob=OTHER_BLOB)
    with pytest.raises(InputError, match="Could not get"):
        fetch(offer(OTHER))
    assert not TARGET.exists()


def test_a_good_file_is_kept_and_a_damaged_one_is_replaced(server):
    url = server.serve("/t", CONTENT)
    fetch(url)
    os.utime(TARGET, (1, 1))
    assert fetch(url) == CONTENT
    assert (server.requests, TARGET.stat().st_mtime) == (["/t"], 1)
    TARGET.write_bytes(CONTENT[:-1])
    assert fetch(url) == CONTENT


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("is_remote", [True, False])
def test_a_full_disk_is_not_blamed_on_the_source(server, monkeypatch, pauses, is_remote):
    Path("t.csv").write_bytes(CONTENT)
    real_open = Path.open

    def open_on_a_full_disk(path, mode="r", *arguments, **options):
        return real_open(Path("/dev/full") if "w" in mode else path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    with pytest.raises(OSError) as caught:
        fetch(server.serve("/t", CONTENT) if is_remote else "t.csv", server.serve("/next", CONTENT))
    assert caught.value.errno == errno.ENOSPC
    assert "/next" not in server.requests
    assert (pauses, list(TARGET.parent.iterdir())) == ([], [])
