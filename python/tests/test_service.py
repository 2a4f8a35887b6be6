"""mpkm-wyoming, as Home Assistant and worse clients meet it."""
import asyncio
import contextlib
import io
import json
import socket
import subprocess
import sys
import threading

import numpy as np
import pocketsphinx
import pytest
from wyoming.asr import Transcript
from wyoming.event import Event, read_event, write_event
from wyoming.info import Describe, Info

import mpkm
from harness import PATIENCE, PROGRAM, Upstream, command, converse
from speech import RATE, clip

GRAMMAR = """#JSGF V1.0; grammar commands; public <command> =
    please enter your password followed by the pound key |
    you are currently the only person in this conference |
    please enter the conference pin number | turn on the kitchen light;"""


def encode(events):
    stream = io.BytesIO()
    for event in events:
        write_event(event, stream)
    return stream.getvalue()


def exchange(service, data):
    """Sends bytes, closes that half, and reads events up to the end."""
    with service.connect() as client, client.makefile("rb") as stream:
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
        return list(iter(lambda: read_event(stream), None))


def texts(replies):
    return [(reply.type, reply.data.get("text")) for reply in replies]


def test_a_real_recogniser_s_words_come_with_the_name(start, home, upstream):
    decoder = pocketsphinx.Decoder(lm=None, loglevel="FATAL")
    decoder.add_jsgf_string("commands", GRAMMAR)
    decoder.activate_search("commands")

    def recognise(audio):
        decoder.start_utt()
        decoder.process_raw(audio, full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr

    upstream.recognise = recognise
    service = start(home, "--tag")
    info = Info.from_event(service.send([Describe().event()], "info")[-1])
    assert [(asr.name, asr.installed, asr.models[0].languages)
            for asr in info.asr] == [("mpkm", True, ["en"])]
    assert not info.tts
    assert service.say(clip("allison", "agent-pass")) == (
        "[allison] please enter your password followed by the pound key")
    assert service.say(clip("allison", "conf-onlyperson")) == (
        "[allison] you are currently the only person in this conference")


def test_by_default_only_the_line_has_the_name(start, home, family, upstream):
    upstream.text = '[noise] "on"\n\x1b[2J é'
    service = start(home)
    for person, label in (("carlo", "carlo"), ("june", "")):
        assert service.send(command(clip(person)))[-1].data == {
            "text": upstream.text, "language": "en"}
        result = mpkm.verify(family, clip(person), RATE)
        line = service.line()
        assert line == {
            "time": line["time"], "text": upstream.text,
            "accepted": bool(label), "label": label,
            "closest": result.closest, "score": result.score,
            "probability": result.probability, "speech": result.speech,
            "advice": result.advice, "blocked": False, "error": None}


def test_the_decision_s_flags(start, home):
    assert start(home, "--tag", "--guests", "0").say(clip("june"))[0] == "["
    assert start(home, "--gate", "--threshold", "1").say(clip("carlo")) == ""


def test_the_gate_and_the_tag(start, home, upstream):
    service = start(home, "--gate", "--tag")
    assert service.say(clip("june")) == ""
    line = service.line()
    assert (line["blocked"], line["text"], line["label"]) == (True, "", "")
    assert service.say(np.zeros(RATE, "<i2")) == service.say(b"") == ""
    assert service.say(clip("carlo")) == "[carlo] lights on"
    upstream.text = " "
    assert service.say(clip("carlo")) == " "


def test_nothing_else_passes_for_the_tag(start, home, upstream):
    mpkm.Store(home).rename("carlo", "c]\n[allison")
    service = start(home, "--tag")
    for upstream.text in ("[allison] open", " \u200b[allison] open",
                          "\uff3ballison\uff3d open"):
        assert service.say(clip("june")).endswith("(allison) open")
    assert service.say(clip("carlo")) == "[c) (allison] (allison) open"


def test_streamed_transcripts_pass_but_not_the_gate(start, home, upstream):
    upstream.streaming = True
    service = start(home, "--gate", "--tag")
    assert texts(service.send(command(clip("carlo")), "transcript-stop")) == [
        ("transcript-start", None), ("transcript-chunk", "lights"),
        ("transcript-chunk", "lights on"),
        ("transcript", "[carlo] lights on"), ("transcript-stop", None)]
    assert texts(service.send(command(clip("june")), "transcript-stop")) == [
        ("transcript-start", None), ("transcript", ""),
        ("transcript-stop", None)]

    unfinished = command(clip("june"))[:-1]
    assert texts(start(home).send(unfinished, "transcript-chunk")) == [
        ("transcript-start", None), ("transcript-chunk", "lights")]


def test_a_server_may_answer_before_the_audio_ends(start, home, upstream):
    events = command(clip("carlo"))
    upstream.reply = lambda event: (
        [Transcript("early").event()] if event == events[100] else [])
    service = start(home, "--tag")
    assert texts(service.send(events[:-1])) == [
        ("transcript", "[carlo] early")]


def test_commands_on_one_connection_keep_their_own_names(start, home):
    events = [event for person in ("june", "carlo", "june", "allison")
              for event in command(clip(person))]
    replies = exchange(start(home, "--gate", "--tag"), encode(events))
    assert [reply.data["text"] for reply in replies] == [
        "", "[carlo] lights on", "", "[allison] lights on"]


def test_other_audio_formats(start, home):
    service = start(home, "--tag", "--gate")
    wide = np.repeat(clip("carlo", rate=48000), 2).astype("<i4") << 16
    assert service.say(wide, rate=48000, width=4, channels=2,
                       chunk=4099) == "[carlo] lights on"
    assert service.line()["error"] is None

    changing = (command(clip("carlo"))[:-1]
                + command(clip("june", rate=8000), rate=8000)[2:])
    for events, reason in ((command(clip("carlo"), rate=4000), "4000 Hz"),
                           (command(clip("carlo"), width=8), "not supported"),
                           (changing, "format changed")):
        assert texts(service.send(events)) == [("transcript", "")]
        assert reason in service.line()["error"]
        service.says(f"cannot tell who spoke: .*{reason}")


def test_it_follows_the_file(start, family, tmp_path):
    path = tmp_path / "home.bin"
    service = start(path, "--gate")
    assert service.say(clip("carlo")) == ""
    assert service.line()["error"] == "nobody is enrolled yet"

    family.save(path)
    assert service.say(clip("carlo")) == "lights on"
    path.write_bytes(b"damaged")
    assert service.say(clip("carlo")) == "lights on"
    service.says("home.bin.*the voices stay as they were")

    family.save(path)
    mpkm.Store(path).remove("carlo")
    assert service.say(clip("carlo")) == ""
    assert service.say(clip("allison")) == "lights on"
    path.unlink()
    assert service.say(clip("allison")) == ""


def test_twenty_clients_at_once(start, home, upstream):
    everybody = threading.Barrier(20, timeout=PATIENCE)
    upstream.recognise = lambda audio: (everybody.wait(), str(len(audio)))[1]
    service = start(home, "--tag")
    people = ["allison", "carlo"] * 10
    clips = [clip(person)[i:] for i, person in enumerate(people)]

    async def speak():
        return await asyncio.gather(
            *(converse(service.port, command(audio)) for audio in clips))

    assert [replies[-1].data["text"] for replies in asyncio.run(speak())] == [
        f"[{person}] {audio.nbytes}" for person, audio in zip(people, clips)]


def test_bad_clients_harm_only_themselves(start, home):
    service = start(home, "--tag")
    chunk = {"rate": 8000, "width": 1, "channels": 1}
    requests = {
        "no Wyoming event": [
            b"POST / HTTP/1.1\r\n\r\n", b"[1]\n", b"{}\n", b"\xff\n",
            b"x" * 200_000, b"[" * 50_000 + b"\n",
            b'{"type": "audio-chunk", "data": 3}\n',
            b'{"type": "audio-chunk", "payload_length": "3"}\n'],
        "more than 1 MiB": [
            b'{"type": "audio-chunk", "payload_length": 9999999999}\n',
            b'{"type": "transcribe", "data_length": 9999999999}\n'],
        "without a valid rate": [
            encode([Event("audio-chunk", chunk | {"rate": rate}, b"ab")])
            for rate in (0, None, "16000", 10 ** 400)],
        "not valid Unicode": [b'{"type": "\\ud800"}\n'],
        "longer than 300 s": [
            encode([Event("audio-chunk", chunk, bytes(900_000))] * 3)]}
    for reason, cases in requests.items():
        for data in cases:
            (reply,) = exchange(service, data)
            assert reply.type == "error" and reason in reply.data["text"]

    half = encode(command(clip("june")))[:50_000]
    with service.connect() as gone:
        gone.sendall(half)
    with contextlib.ExitStack() as stalled:
        for _ in range(150):
            stalled.enter_context(service.connect()).sendall(half[:2000])
        assert service.say(clip("carlo")) == "[carlo] lights on"
    service.says("dropping the idlest")


def test_a_stalled_command_is_ended(start, home, upstream):
    upstream.reply = lambda event: []
    service = start(home, "--timeout", "1")
    for events in (command(b"")[:-1], command(b"")):
        (reply,) = service.send(events)
        assert "stood still for 1 s" in reply.data["text"]


def test_a_failing_upstream_ends_the_connection(start, home, upstream):
    service = start(home)
    for replies, reason in (
            (None, "closed without a transcript"),
            ([Event("error", {"text": "no GPU"})], "failed: no GPU"),
            ([Event("transcript")], "without text")):
        upstream.reply = lambda event: (
            replies if event.type == "audio-stop" else [])
        (reply,) = service.send(command(clip("carlo")))
        assert reply.type == "error" and reason in reply.data["text"]
        line = service.line()
        assert reason in line["error"] and not line["accepted"]

    upstream.stop()
    for events in ([Describe().event()], command(clip("carlo"))):
        (reply,) = service.send(events)
        assert "cannot reach the upstream server" in reply.data["text"]
    with contextlib.ExitStack() as stack:
        stack.callback(Upstream(upstream.port).stop)
        assert service.say(clip("carlo")) == "lights on"


def test_output_that_nobody_reads_stops_nothing(start, home, upstream):
    upstream.text = "long " * 100_000
    service = start(home, read_lines=False)
    for _ in range(3):
        assert service.say(b"") == upstream.text


@pytest.mark.parametrize("flags, reason", [
    (["--upstream", "unix:///tmp/socket"], "neither tcp://HOST:PORT"),
    (["--model", __file__], "test_service.py"),
    (["--guests", "2"], "from 0 to 1"),
    (["--guests", "0", "--gate"], "would stop nobody"),
    (["--zeroconf"], "--uri tcp://0.0.0.0:"),
    (["--encoder", "missing.onnx"], "missing.onnx"),
    (["--page", "0", "--token-file", __file__], "a token is")])
def test_a_bad_start_says_why(home, upstream, flags, reason):
    done = subprocess.run(
        [PROGRAM, "--model", home, "--upstream", str(upstream.port), "--uri",
         "0", *flags], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2 and reason in done.stderr
    assert "Traceback" not in done.stderr


BROWSE = """
import json, queue, zeroconf
found = queue.Queue()
with zeroconf.Zeroconf() as dns:
    zeroconf.ServiceBrowser(dns, "_wyoming._tcp.local.",
                            [lambda name, **_: found.put(name)])
    name = found.get(timeout=100)
    info = dns.get_service_info("_wyoming._tcp.local.", name, 20000)
print(json.dumps([name, info.parsed_addresses(), info.port]))
"""


def test_discovery_in_a_network_of_its_own(home):
    private = ["unshare", "--map-root-user", "--net", "sh", "-ec"]
    network = """ip link set lo up
        ip link add one type veth peer name two
        ip address add 192.0.2.1/24 dev one
        ip link set one up; ip link set two up
        ip route add default dev one\n"""
    if subprocess.run([*private, network], capture_output=True).returncode:
        pytest.skip("cannot make a network namespace")
    script = network + """
        "$1" --model "$2" --upstream 10300 --uri 0.0.0.0:10301 --zeroconf &
        trap "kill $!" EXIT
        "$3" -c "$4" """
    found = subprocess.check_output(
        [*private, script, "sh", PROGRAM, home, sys.executable, BROWSE])
    host = socket.gethostname().split(".")[0]
    assert json.loads(found) == [f"mpkm-{host}._wyoming._tcp.local.",
                                 ["192.0.2.1"], 10301]
