"""Recorded links: what ping prints, tables, and their way through files, flags and the API."""

import random
import shutil

import numpy as np
import pytest
from commands import blockqp

import blockqp_ros as bq
from blockqp_ros.core.errors import InputError
from blockqp_ros.core.wire.links import Hop, Link, LinkModel, Range
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.files.teams.keys import LINK
from blockqp_ros.files.traces.ping import read_pings
from blockqp_ros.simulation.array_network import fits_arrays

IPUTILS = """\
PING pi (10.0.0.2) 56(84) bytes of data.
[1700000000.210000] no answer yet for icmp_seq=1
[1700000000.210000] 64 bytes from pi (10.0.0.2): icmp_seq=2 ttl=64 time=10.0 ms
[1700000000.215000] 64 bytes from pi (10.0.0.2): icmp_seq=2 ttl=64 time=15.0 ms (DUP!)
[1700000000.600000] no answer yet for icmp_seq=3
[1700000000.620000] 64 bytes from pi (10.0.0.2): icmp_seq=4 ttl=64 time=20.0 ms
[1700000000.700000] 64 bytes from pi (10.0.0.2): icmp_seq=3 ttl=64 time=300 ms
[1700000001.900000] From 10.0.0.1 icmp_seq=5 Destination Host Unreachable
ping: sendmsg: Network is unreachable
^C
--- pi ping statistics ---
6 packets transmitted, 3 received, +1 duplicates, +1 errors, 50% packet loss, time 1000ms
rtt min/avg/max/mdev = 10.000/86.250/300.000/123.460 ms, pipe 2
"""
PLAIN = "".join(line.rpartition("] ")[2] for line in IPUTILS.splitlines(keepends=True))
BUSYBOX = """\
/ # ping -i 0.2 pi
PING pi (10.0.0.2): 56 data bytes
64 bytes from 10.0.0.2: seq=1 ttl=64 time=10.000 ms
64 bytes from 10.0.0.2: seq=1 ttl=64 time=15.000 ms (DUP!)
64 bytes from 10.0.0.2: seq=3 ttl=64 time=20.000 ms
64 bytes from 10.0.0.2: seq=2 ttl=64 time=300.000 ms

--- pi ping statistics ---
6 packets transmitted, 3 packets received, 1 duplicates, 50% packet loss
round-trip min/avg/max = 10.000/86.250/300.000 ms
"""
MACOS = """\
PING pi (10.0.0.2): 56 data bytes
Request timeout for icmp_seq 0
23:59:59.910000 64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=10.000 ms
23:59:59.915000 64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=15.000 ms (DUP!)
00:00:00.300000 Request timeout for icmp_seq 2
00:00:00.320000 64 bytes from 10.0.0.2: icmp_seq=3 ttl=64 time=20.000 ms
00:00:00.400000 64 bytes from 10.0.0.2: icmp_seq=2 ttl=64 time=300.000 ms
92 bytes from gate (10.0.0.1): Destination Host Unreachable
Vr HL TOS  Len   ID Flg  off TTL Pro  cks      Src      Dst
 4  5  00 5400 0a1b   0 0000  3f  01 c0de 10.0.0.9  10.0.0.2

ping: sendto: No route to host
Request timeout for icmp_seq 4
^C
--- pi ping statistics ---
6 packets transmitted, 3 packets received, +1 duplicates, 50.0% packet loss
round-trip min/avg/max/stddev = 10.000/86.250/300.000/123.460 ms
"""
TRANSLATED = PLAIN.replace("time=", "Zeit=").replace(".0 ms", ",0 ms").replace("packets", "Pakete")
TABLE = "time,loss,delay\n0,0,0.01\n1.5,1,0\n2,0.25,0.125\n"
TEAM = "version: 1\nproblem: {Q: [[2, -1], [-1, 2]], r: [1, 1], agents: 2}\n"


@pytest.fixture
def trace(tmp_path):
    def read(text):
        (tmp_path / "link.txt").write_text(text)
        return LINK.read({"trace": tmp_path / "link.txt"}, "link")["trace"]

    return read


def replies(numbers):
    line = "[{:.6f}] 64 bytes from 10.0.0.2: icmp_seq={} ttl=64 time=40.0 ms\n"
    return "".join(line.format(k / 10, k % 65536) for k in numbers)


def passes(model, times, hop=None):
    link = Link(model, random.Random(0), hop)
    arrived = np.zeros(len(times), bool)
    for k, time in enumerate(times):
        link.send(k, time)
        arrived[list(link.arrivals(np.inf))] = True
    return arrived


@pytest.mark.parametrize("text", [IPUTILS, PLAIN, TRANSLATED, BUSYBOX, MACOS], ids=range(5))
def test_every_ping_tells_the_same_story(text):
    intervals, round_trips, duplicated = zip(*read_pings(text, ""), strict=True)
    assert intervals == pytest.approx([0.2] * 6, abs=1e-5)
    assert round_trips == (None, 0.01, 0.3, 0.02, None, None)
    assert duplicated == (False, True, False, False, False, False)


def test_runs_in_one_file_follow_each_other():
    assert read_pings(PLAIN + BUSYBOX, "") == 2 * read_pings(PLAIN, "")


def test_a_file_may_be_cut_off_anywhere():
    for end in range(IPUTILS.index("(DUP"), len(IPUTILS)):
        assert {p.round_trip for p in read_pings(IPUTILS[:end], "")} <= {None, 0.01, 0.3, 0.02}


def test_a_number_that_was_cut_short_is_no_wrap():
    assert len(read_pings(replies([12345, 12346, 12347]).rpartition("347")[0], "")) == 2


def test_numbers_wrap_round_in_a_file_without_its_head():
    totals = "65539 packets transmitted, 65535 received, 0.006% packet loss, time 6553800ms\n"
    pings = read_pings(replies([65533, 65536, 65535, 65537]) + totals, "")
    assert [ping.round_trip is None for ping in pings] == [0, 1, 0, 0, 0, 1, 1]


def test_an_unknown_interval_is_noticed(caplog):
    assert {ping.interval for ping in read_pings(BUSYBOX.partition("\n")[2], "box")} == {1}
    assert "box has no time stamps" in caplog.text


def test_two_lossy_trips_give_back_the_loss_and_delay_of_one(trace):
    chance = random.Random(1)
    found = trace(replies(k for k in range(5000) if min(chance.random(), chance.random()) > 0.3))
    assert passes(LinkModel(trace=found), np.arange(0, 500, 0.05)).mean() == pytest.approx(
        0.7, 0.03
    )
    assert {sample.delay for sample in found.samples} == {0.02}


def test_an_outage_stays_whole_and_comes_again(trace):
    model = LinkModel(trace=trace(replies([*range(50), *range(80, 100)])))
    times = np.arange(0.025, 30, 0.05)
    assert (passes(model, times) == ((times % 10 < 5) | (times % 10 > 8))).all()


def test_pairs_replay_a_ping_out_of_step_and_a_table_in_step(trace):
    def seen(text, *ends):
        hop = Hop.between(*ends, 0, lambda: 0.0)
        return passes(LinkModel(trace=trace(text)), np.arange(0, 10, 0.1), hop).tolist()

    ping = replies([*range(50), *range(80, 100)])
    assert seen(ping, "a", "b") == seen(ping, "b", "a") != seen(ping, "a", "c")
    assert seen(TABLE, "a", "b") == seen(TABLE, "a", "c")


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.partition("\n")[2],
        "Hall 3\n\nTime;Loss;Delay\n100;0;0,01\n101,5;1;\n102;0,25;0,125\n;;\n",
        ",delay_ms,rssi,time (s),loss %\n0,10,-60,0,0\n1,nan,-90,1.5,100\n2,125,-70,2,25\n",
        "# time loss delay\n0 0% 10ms\n1.5 100% 0\n2 25% 0.125\n",
    ],
    ids=range(5),
)
def test_a_table_is_read_as_people_write_it(trace, text):
    found = trace(text)
    assert found.samples == ((0, 0, 0.01, 0), (1.5, 1, 0, 0), (2, 0.25, 0.125, 0))
    assert found.period == 2.5
    link = Link(LinkModel(delay=1, trace=found), random.Random(0))
    link.send("late", 2.6)
    assert (list(link.arrivals(3.605)), list(link.arrivals(3.615))) == ([], ["late"])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (TABLE + "3,20,0\n", 5, "more than all"),
        (TABLE + "1,0,0\n", 5, "not later"),
        (TABLE + "3,0,-1\n", 5, "is no delay"),
        (TABLE + "3,0\n", 5, "delay is missing"),
        (TABLE + "3,0,5,0,1\n", 5, "more cells"),
        ("time,loss,delay\n", 1, "no row"),
        ("time,loss,delay_min\n0,0,0\n", 1, "no unit"),
        ("\nReply from 10.0.0.2: bytes=32 time=4ms TTL=64\n", 2, "neither"),
        ("", 1, "neither"),
        (PLAIN.replace("time=20.0 ms", "time=soon"), 6, "no time"),
        (PLAIN.replace("^C", "hello"), 10, "no such line"),
        (PLAIN.splitlines()[0] + PLAIN.partition("^C")[2], 3, "only counted"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_refused_with_its_line(trace, text, line, cause):
    with pytest.raises(InputError, match=rf"link\.txt:{line}: link\.trace: .*{cause}"):
        trace(text)


def test_saved_files_need_no_recording(tmp_path):
    (source := tmp_path / "source").mkdir()
    (source / "a.txt").write_text(IPUTILS)
    (source / "b.csv").write_text(TABLE)
    own = "agents: {robot_1: {link: {trace: none}, link_from: {robot_0: {trace: b.csv}}}}"
    (source / "team.yaml").write_text(TEAM + "link: {trace: a.txt}\n" + own)
    team = bq.load_team(source)
    part = bq.make_part("ant", Q=[[1]], link={"trace": source / "a.txt"})
    assert part.settings.link == team.settings[0].link != LinkModel()
    assert team.settings[1].link_from["robot_0"].trace.period == 2.5
    bq.save_team(team, tmp_path / "saved.yaml")
    bq.save_part(part, tmp_path / "ant.yaml")
    assert blockqp("split", source, "--out", tmp_path).code == 0
    shutil.rmtree(source)
    assert bq.load_team(tmp_path / "saved.yaml").settings == team.settings
    assert bq.load_part(tmp_path / "ant.yaml").settings == part.settings
    for k in range(2):
        spec = read_agent(Document.read(tmp_path / f"robot_{k}.yaml"), None)
        assert spec.settings == team.spec(k).settings


def test_a_trace_holds_a_solve_up_until_its_outage_ends(tmp_path):
    (path := tmp_path / "link.csv").write_text("0,1,0\n10,0,0\n")
    assert 200 < bq.simulate(bq.load_team("formation", link={"trace": path})).rounds < 400
    parts = [bq.make_part(name, Q=[[1]]) for name in ("ant", "bee")]
    team = bq.Simulation(parts)
    team.set_link("bee", trace=path)
    for name in "ant", "bee":
        team.broadcast(name, [1])
    assert (list(team.broadcasts("ant")), list(team.broadcasts("bee"))) == (["bee"], [])


@pytest.mark.parametrize("link", [{"trace": "sample_ping"}, {"range": {"full": 1, "none": 2}}])
def test_the_array_network_leaves_these_links_to_single_agents(link):
    assert not fits_arrays(bq.make_team(np.eye(2), [1, 1], agents=2, link=link))


@pytest.mark.parametrize(("distance", "kept"), [(3, 1), (10, 1), (16, 0.6), (25, 0), (99, 0)])
def test_distance_adds_its_loss(distance, kept):
    model = LinkModel(loss=0.5, range=Range(10, 25))
    share = passes(model, range(4000), Hop(0, lambda: distance)).mean()
    assert share == pytest.approx(0.5 * kept, rel=0.06)


def test_a_range_without_positions_is_noticed_or_refused():
    flag = "--range", "{full: 1, none: 2}"
    assert "link.range has no effect" in blockqp("simulate", "formation", *flag).err
    assert "have positions" in blockqp("simulate", "charging", *flag).err
    with pytest.raises(InputError, match="have positions"):
        bq.Simulation([bq.make_part("a", Q=[[1]])]).set_link("a", range={"full": 1, "none": 2})
    assert "lies beyond" in blockqp("check", "formation", "--range", "{full: 3, none: 2}").err
    assert "must all hear each other" in blockqp("drive", "drive_slots", *flag).err
