"""Writes test bags with ROS's own Python library, and MCAP files straight from the specification.

write_bags.py convert LOG OUT   a simulated log folder, in every container and message type
write_bags.py plain LOG BAG     the same, as one uncompressed ROS 1 bag
write_bags.py seeds CORPUS      small files for the fuzzers to start from
"""
import csv
import io
import math
import pathlib
import sqlite3
import struct
import sys
import zlib

import genpy
import genpy.dynamic
import rosbag
import roslz4
import zstandard
from geometry_msgs.msg import PoseStamped, TransformStamped, WrenchStamped
from sensor_msgs.msg import Imu, JointState, NavSatFix, PointCloud2, PointField
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

FORMATS = {"bool": "B", "uint8": "B", "int8": "b", "uint16": "H", "int16": "h", "uint32": "I",
           "int32": "i", "uint64": "Q", "float32": "f", "float64": "d"}
PART = "\n" + "=" * 80 + "\nMSG: "
LIVOX = genpy.dynamic.generate_dynamic("livox_ros_driver/CustomMsg", (
    "Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
    f"CustomPoint[] points{PART}std_msgs/Header\nuint32 seq\ntime stamp\nstring frame_id"
    f"{PART}livox_ros_driver/CustomPoint\nuint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\n"
    "uint8 reflectivity\nuint8 tag\nuint8 line"))
UNITREE = genpy.dynamic.generate_dynamic("unitree_go/LowState", (
    "uint8[2] head\nuint8 level_flag\nuint8 frame_reserve\nuint32[2] sn\nuint32[2] version\n"
    "uint16 bandwidth\nIMUState imu_state\nMotorState[20] motor_state\nBmsState bms_state\n"
    "int16[4] foot_force\nint16[4] foot_force_est\nuint32 tick\nuint8[40] wireless_remote"
    f"{PART}unitree_go/IMUState\nfloat32[4] quaternion\nfloat32[3] gyroscope\n"
    "float32[3] accelerometer\nfloat32[3] rpy\nint8 temperature"
    f"{PART}unitree_go/MotorState\nuint8 mode\nfloat32 q\nfloat32 dq\nfloat32 ddq\n"
    "float32 tau_est\nfloat32[3] raw\nint8 temperature\nuint32 lost\nuint32[2] reserve"
    f"{PART}unitree_go/BmsState\nuint8[4] flags\nint32 current\nuint16 cycle\nint8[4] ntc\n"
    "uint16[15] cell_vol"))


def cdr(message):
    out = bytearray()

    def put(kind, value):
        if kind.endswith("]"):
            if kind.endswith("[]"):
                put("uint32", len(value))
            if isinstance(value, bytes):
                return out.extend(value)
            for item in value:
                put(kind[:kind.index("[")], item)
        elif kind in FORMATS:
            out.extend(bytes(-len(out) % struct.calcsize(FORMATS[kind])))
            out.extend(struct.pack("<" + FORMATS[kind], value))
        elif kind == "string":
            put("uint8[]", value.encode() + b"\0")
        elif kind == "time":
            put("uint32[2]", [value.secs, value.nsecs])
        else:
            for name, slot_type in zip(value.__slots__, value._slot_types):
                if name != "seq":
                    put(slot_type, getattr(value, name))

    put("message", message)
    return b"\0\1\0\0" + bytes(out)


def ros2_type(message):
    return message._type.replace("/", "/msg/")


def write_ros1(path, messages, compression="none"):
    with rosbag.Bag(str(path), "w", compression=compression, chunk_threshold=200_000) as bag:
        for time, topic, message in messages:
            bag.write(topic, message, time + genpy.Duration(0, 3_000_000))


def write_mcap(path, messages, compression=""):
    def text(value):
        return struct.pack("<I", len(value)) + value.encode()

    def record(op, body):
        return struct.pack("<BQ", op, len(body)) + body

    pack = {"": bytes, "zstd": zstandard.compress, "lz4": roslz4.compress}[compression]
    ids, out = {}, b"\x89MCAP0\r\n" + record(1, text("ros2") + text(""))
    for start in range(0, len(messages), 500):
        chunk = b""
        for time, topic, message in messages[start:start + 500]:
            if topic not in ids:
                ids[topic] = struct.pack("<H", len(ids) + 1)
                chunk += record(3, ids[topic] + text(ros2_type(message)) + text("") + text(""))
                chunk += record(4, ids[topic] * 2 + text(topic) + text("cdr") + text(""))
            times = struct.pack("<IQQ", 0, time.to_nsec(), time.to_nsec())
            chunk += record(5, ids[topic] + times + cdr(message))
        packed = pack(chunk)
        out += record(6, struct.pack("<QQQI", 0, 0, len(chunk), zlib.crc32(chunk))
                      + text(compression) + struct.pack("<Q", len(packed)) + packed)
    path.write_bytes(out + record(15, bytes(4)) + record(2, bytes(20)) + b"\x89MCAP0\r\n")


def write_sqlite(path, messages, pack=bytes):
    with sqlite3.connect(path) as db:
        db.execute("CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format)")
        db.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        ids = {}
        for time, topic, message in messages:
            if topic not in ids:
                ids[topic] = db.execute("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr')",
                                        (topic, ros2_type(message))).lastrowid
            db.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)",
                       (ids[topic], time.to_nsec(), pack(cdr(message))))


def stamped(message, seconds, frame=""):
    message.header.stamp = genpy.Time(0, round(float(seconds) * 1e9))
    message.header.frame_id = frame
    return message


def fill(vector, values):
    for name, value in zip(vector.__slots__, values):
        setattr(vector, name, float(value))


def read_log(log):
    """Returns (time, topic, message) for all that is in a simulated outdoor log."""
    def rows(name):
        header, *body = csv.reader(open(log / name))
        return header, [[float(cell) for cell in row] for row in body]

    found = []
    for row in rows("imu.csv")[1]:
        imu = stamped(Imu(), row[0], "imu_link")
        fill(imu.angular_velocity, row[1:4])
        fill(imu.linear_acceleration, row[4:7])
        found.append(("/imu", imu))
    header, body = rows("joints.csv")
    names = [column.split(".")[0] for column in header[1:13]]
    for row in body:
        joints = JointState(name=names, position=row[1:13], velocity=row[13:25], effort=row[25:])
        found.append(("/joint_states", stamped(joints, row[0])))
    header, body = rows("foot_forces.csv")
    for row in body:
        for foot, force in zip(header[1:], row[1:]):
            wrench = stamped(WrenchStamped(), row[0])
            wrench.wrench.force.z = force + 100
            found.append((f"/{foot}/wrench", wrench))
    for row in rows("gps.csv")[1]:
        fix = NavSatFix(latitude=row[1], longitude=row[2], altitude=row[3])
        fix.position_covariance[::4], fix.position_covariance_type = [s * s for s in row[4:]], 2
        found.append(("/fix", stamped(fix, row[0], "antenna")))
    for line in open(log / "ground_truth.tum"):
        pose = stamped(PoseStamped(), line.split()[0])
        fill(pose.pose.position, line.split()[1:4])
        fill(pose.pose.orientation, line.split()[4:])
        found.append(("/mocap", pose))
    fields = [PointField(name, 4 * i, 7, 1) for i, name in enumerate(["x", "y", "z", "time"])]
    for path in (log / "scans").iterdir():
        data = path.read_bytes().split(b"DATA binary\n", 1)[1]
        cloud = PointCloud2(None, 1, len(data) // 16, fields, False, 16, len(data), data, True)
        found.append(("/points", stamped(cloud, path.stem, "/lidar")))

    tf = TFMessage()
    for child, position in (("imu_link", (0, 0, 0)), ("lidar", (0.16, 0.03, 0.17)),
                            ("antenna", (-0.15, 0.05, 0.35))):
        tf.transforms.append(stamped(TransformStamped(child_frame_id=child), 0, "mount"))
        fill(tf.transforms[-1].transform.translation, position)
        tf.transforms[-1].transform.rotation.w = 1
    latched = [("/tf_static", tf), ("/robot_description", String((log / "robot.urdf").read_text()))]
    return ([(genpy.Time(0), topic, message) for topic, message in latched]
            + sorted(((m.header.stamp, topic, m) for topic, m in found), key=lambda each: each[0]))


def as_vendors_send_it(messages):
    """The same walk from a Unitree robot with a Livox, the scans thinned."""
    out, state = [], None
    for time, topic, message in messages:
        if topic == "/points":
            scan = LIVOX["livox_ros_driver/CustomMsg"](header=message.header)
            for x, y, z, t in list(struct.iter_unpack("<4f", message.data))[::7]:
                point = LIVOX["livox_ros_driver/CustomPoint"](math.floor(t * 1e9), x, y, z, 0, 0, 0)
                scan.points.append(point)
            out.append((time, "/livox", scan))
        elif topic == "/imu":
            state = UNITREE["unitree_go/LowState"](tick=5000 + time.to_nsec() // 1_000_000)
            imu = state.imu_state
            rate, force = message.angular_velocity, message.linear_acceleration
            imu.gyroscope, imu.accelerometer = [rate.x, rate.y, rate.z], [force.x, force.y, force.z]
            out.append((time, "/lowstate", state))
        elif topic == "/joint_states":
            for i, motor in enumerate(state.motor_state[:12]):
                j = 3 * (i // 3 ^ 1) + i % 3
                motor.q, motor.dq = message.position[j], message.velocity[j]
        elif topic.endswith("/wrench"):
            slot = ["FR", "FL", "RR", "RL"].index(topic[1:3])
            state.foot_force[slot] = round(message.wrench.force.z - 100)
        else:
            out.append((time, topic, message))
    return out


def convert(log, out):
    messages = read_log(log)
    write_ros1(out / "plain.bag", messages)
    write_ros1(out / "lz4_by_topic.bag", sorted(messages, key=lambda each: each[1]), "lz4")
    with rosbag.Bag(str(out / "closed.bag"), "w", chunk_threshold=2_000_000) as bag:
        for time, topic, message in messages:
            bag.write(topic, message, time)
        bag._file.flush()  # As a crash leaves it: no index, and the last chunk still open.
        (out / "unindexed.bag.active").write_bytes((out / "closed.bag").read_bytes())
    write_mcap(out / "zstd.mcap", messages, "zstd")
    write_sqlite(out / "by_message.db3", messages, zstandard.compress)
    (out / "split").mkdir()
    size = len(messages) // 11 + 1
    for i in range(11):
        part = out / "split" / f"walk_{i}.mcap"
        write_mcap(part, messages[i * size:(i + 1) * size], "lz4" if i % 2 else "")
    part.with_suffix(".mcap.zstd").write_bytes(zstandard.compress(part.read_bytes()))
    part.unlink()
    vendors = as_vendors_send_it(messages)
    write_ros1(out / "vendors.bag", vendors)
    write_sqlite(out / "vendors.db3", vendors)
    imu = [each for each in messages if each[1] == "/imu"]
    write_ros1(out / "two_imus.bag", imu + [(time, "/camera/imu", m) for time, _, m in imu])


def seeds(corpus):
    fields = [PointField(name, 4 * i, 7, 1) for i, name in enumerate("xyzt")]
    samples = [Imu(), JointState(None, ["a"], [1], [2], [3]), NavSatFix(),
               PointCloud2(None, 1, 2, fields, False, 16, 32, bytes(range(32)), True),
               LIVOX["livox_ros_driver/CustomMsg"](), WrenchStamped(), PoseStamped(),
               TFMessage([TransformStamped()]), UNITREE["unitree_go/LowState"]()]
    for i, message in enumerate(samples):
        ros1 = io.BytesIO()
        message.serialize(ros1)
        definition = b"|" + message._full_text.encode() if i == 8 else b""
        data = bytes([4 * i]) + ros1.getvalue() + definition
        (corpus / "message" / f"ros1-{i}").write_bytes(data)
        (corpus / "message" / f"cdr-{i}").write_bytes(bytes([4 * i + 1]) + cdr(message))
    messages = [(genpy.Time(1), "/a", String("text"))] * 3
    for compression in ("none", "bz2", "lz4"):
        write_ros1(corpus / "ros1" / compression, messages, compression)
    for compression in ("", "zstd", "lz4"):
        write_mcap(corpus / "mcap" / f"seed-{compression}", messages, compression)


COMMANDS = {"convert": convert, "seeds": seeds,
            "plain": lambda log, bag: write_ros1(bag, read_log(log))}

if __name__ == "__main__":
    COMMANDS[sys.argv[1]](*map(pathlib.Path, sys.argv[2:]))
