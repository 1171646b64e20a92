"""Our own reading and writing of PUBLISH and PUBACK, where a broker's tests do not reach."""

import socket

import pytest

from replan_adapters.mqtt import packets
from replan_adapters.mqtt.wire import Wire


@pytest.mark.parametrize("version_5", [True, False])
@pytest.mark.parametrize("step", [1, 7, 30_000])
def test_packets_are_read_wherever_the_stream_is_cut_and_others_are_left_to_paho(version_5, step):
    sizes = [0, 1, 118, 119, 120, 300] + [16_374, 16_375, 16_376] * (step > 1)
    sent = [packets.Incoming("车床", b"x" * size, size % 2, size % 3 == 0, size % 2 * 65_535) for size in sizes]
    stream = b"".join(packets.publish(*it[:2], it.mid or None, retain=it.retain, version_5=version_5) for it in sent)
    stream += b"\xd0\x00" + packets.puback(1)
    near, far = socket.socketpair()
    with near, far:
        wire, heard = Wire(near), []
        for first in range(0, len(stream), step):
            far.sendall(stream[first : first + step])
            wire.fill()
            heard += [packets.read_publish(*it, version_5=version_5) for it in wire.traffic()]
    assert heard == sent
    assert wire.has_packet and wire.recv(2) == b"\xd0\x00"
    assert [packets.read_puback(body) for _, body in wire.traffic()] == [(1, None)]


def test_a_sender_s_properties_are_passed_over():
    content_type = b"\x03\x00\x04json"
    body = b"\x00\x01t\x00\x09" + bytes([len(content_type)]) + content_type + b"{}"
    assert packets.read_publish(0x32, body, version_5=True) == ("t", b"{}", 1, False, 9)


@pytest.mark.parametrize(("code", "refusal"), [(0x10, None), (0x87, "Not authorized")])
def test_only_a_failure_is_a_refusal(code, refusal):
    assert packets.read_puback(bytes([1, 2, code, 0])) == (258, refusal)


@pytest.mark.parametrize(
    "body", [b"\x00", b"\x00\x09t", b"\x00\x01t\x00\x01", b"\x00\x01t\x00\x01\xff\xff\xff\xff\x01"]
)
def test_a_broken_message_is_an_error(body):
    with pytest.raises(ValueError, match=r"header|length"):
        packets.read_publish(0x32, body, version_5=True)


def test_plain_confirmations_are_taken_up_to_any_other_or_a_cut():
    rest = b"\x40\x03\x00\x07\x87" + packets.puback(8)
    data = bytearray(b"".join(map(packets.puback, (1, 10, 0x4002, 65_535))) + rest)
    assert (packets.take_plain_pubacks(data), data) == ((1, 10, 0x4002, 65_535), rest)
    data = bytearray(packets.puback(3) + packets.puback(4)[:3])
    assert (packets.take_plain_pubacks(data), data) == ((3,), packets.puback(4)[:3])
