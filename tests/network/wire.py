"""Raw frames on a tenant's side of its port."""

import contextlib
import socket
import struct

SOL_PACKET = 263
PACKET_AUXDATA = 8
AUXDATA = struct.Struct("IIIHHHH")  # status, lengths, offsets, and the tag with its type
HAS_TAG = 0x10
MARK = b"a tenant's frame"


def frame(*tags, dst="02:00:00:00:00:02", ethernet_type=0x0800, payload_bytes=1500):
    """Return a frame with some tags, the outer first. A tag is its priority and VLAN as one number."""
    head = bytes.fromhex((dst + "02:00:00:00:00:01").replace(":", ""))
    head += b"".join(struct.pack("!HH", 0x8100, tag) for tag in tags)
    return head + struct.pack("!H", ethernet_type) + MARK.rjust(payload_bytes, b"\x45")


class Wire:
    def __init__(self, interface):
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
        self._socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._socket.bind((interface, 0))
        self._socket.setblocking(False)

    def send(self, data):
        self._socket.send(data)

    def _incoming(self):
        """Yield the frames that have come in. The kernel takes the outer tag off, and this puts it back."""
        with contextlib.suppress(BlockingIOError):
            while True:
                data, ancillary, _, address = self._socket.recvmsg(65535, 64)
                status, *_, tag, tag_type = AUXDATA.unpack(ancillary[0][2][: AUXDATA.size])
                if status & HAS_TAG:
                    data = data[:12] + struct.pack("!HH", tag_type, tag) + data[12:]
                if address[2] != socket.PACKET_OUTGOING:
                    yield data

    def received(self):
        return [data for data in self._incoming() if data.endswith(MARK)]

    def outer_tags(self):
        """Return the tags of the probes and the packets that have come in, with None for those that have none."""
        found = set()
        for data in self._incoming():
            tag_type, tag = struct.unpack_from("!HH", data, 12)
            if data.startswith(b"\x06"):  # it is addressed to a label, and so is ours
                found.add(tag if tag_type == 0x8100 else None)
        return found

    def close(self):
        self._socket.close()
