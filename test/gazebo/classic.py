"""Just enough of Gazebo Classic's TCP protocol to hear poses and send velocities.

Each message is its length as eight hex digits, then protobuf. A master tells who publishes what.
"""

import io
import math
import socket
import struct
import threading
from collections import defaultdict
from contextlib import suppress

HOST, MASTER = "127.0.0.1", 11345


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def encode(*values, first=1):
    """A protobuf message whose fields are numbered in turn."""
    data = b""
    for field, value in enumerate(values, first):
        if isinstance(value, int):
            data += varint(field << 3) + varint(value)
        elif isinstance(value, float):
            data += varint(field << 3 | 1) + struct.pack("<d", value)
        else:
            value = value.encode() if isinstance(value, str) else value
            data += varint(field << 3 | 2) + varint(len(value)) + value
    return data


def decode(data):
    """The values of each field number."""
    fields, read = defaultdict(list), io.BytesIO(data).read

    def number(byte):
        return byte if byte < 128 else byte & 127 | number(ord(read(1))) << 7

    while byte := read(1):
        field, kind = divmod(number(ord(byte)), 8)
        if kind == 1:
            fields[field] += struct.unpack("<d", read(8))
        else:
            value = number(ord(read(1)))
            fields[field].append(read(value) if kind == 2 else value)
    return fields


def send(connection, data):
    connection.sendall(b"%08x" % len(data) + data)


def messages(connection):
    stream = connection.makefile("rb")
    with suppress(OSError):
        while size := stream.read(8):
            yield decode(stream.read(int(size, 16)))


def packet(kind, *values):
    return encode(encode(0, 0), kind, encode(*values))


def in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


class Gazebo:
    def __init__(self, world, models, on_poses):
        """`on_poses` gets (seconds, nanoseconds), and each model's position and quaternion."""
        self._master = socket.create_connection((HOST, MASTER))
        self._server = socket.create_server((HOST, 0))
        port, poses = self._server.getsockname()[1], f"/gazebo/{world}/pose/info"
        self._models = {f"/gazebo/{world}/{model}/vel_cmd": model for model in models}
        self.drives = {}
        for topic in self._models:
            send(self._master, packet("advertise", topic, "gazebo.msgs.Pose", HOST, port))
        wish = poses, HOST, port, "gazebo.msgs.PosesStamped"
        send(self._master, packet("subscribe", *wish))
        in_background(self._accept)
        self.listener = in_background(self._follow, wish, on_poses)

    def _accept(self):
        while len(self.drives) < len(self._models):
            connection = self._server.accept()[0]
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            topic = decode(next(messages(connection))[3][0])[1][0].decode()
            self.drives[self._models[topic]] = connection

    def _follow(self, wish, on_poses):
        offers = (b"publisher_subscribe", b"publisher_advertise")
        offer = decode(next(m for m in messages(self._master) if m[2][0] in offers)[3][0])
        connection = socket.create_connection((HOST, offer[4][0]))
        send(connection, packet("sub", *wish))
        for message in messages(connection):
            poses = {}
            for pose in map(decode, message[2]):
                if (name := pose[1][0].decode()) in self._models.values():
                    parts = (decode(pose[field][0]).values() for field in (3, 4))
                    poses[name] = [value for part in parts for (value,) in part]
            on_poses([value for (value,) in decode(message[1][0]).values()], poses)

    def drive(self, model, speed, turn_rate):
        """The plugin reads the turn rate from a quaternion's yaw, with the sign reversed."""
        turn = encode(0.0, 0.0, math.sin(-turn_rate / 2), math.cos(turn_rate / 2), first=2)
        with suppress(KeyError, OSError):
            send(self.drives[model], encode(encode(speed, 0.0, 0.0), turn, first=3))
