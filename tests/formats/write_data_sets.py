"""Writes bags with the messages of public data sets, just as their publishers define them.

write_data_sets.py LOG OUT   LOG is a simulated outdoor log folder
"""
import pathlib
import sys

import genpy
import genpy.dynamic
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import JointState

from write_bags import PART, read_log, write_ros1, write_sqlite

FEET = ["FL", "FR", "RL", "RR"]
HEADER = {"std_msgs/Header": "uint32 seq; time stamp; string frame_id"}
GEOMETRY = {
    "geometry_msgs/Point": "float64 x y z",
    "geometry_msgs/Vector3": "float64 x y z",
    "geometry_msgs/Quaternion": "float64 x y z w",
    "geometry_msgs/Pose": "Point position; Quaternion orientation",
    "geometry_msgs/PoseStamped": "Header header; Pose pose",
    "geometry_msgs/Twist": "Vector3 linear angular",
    "geometry_msgs/TwistStamped": "Header header; Twist twist",
    "geometry_msgs/Wrench": "Vector3 force torque",
    "geometry_msgs/Transform": "Vector3 translation; Quaternion rotation",
    "geometry_msgs/TransformStamped": "Header header; string child_frame_id; Transform transform",
}


def define(types):
    """The classes of these types; the first is the message. Fields are "TYPE NAME...; "."""
    def text(fields):
        groups = [group.split() for group in fields.split(";")]
        return "\n".join(f"{kind} {name}" for kind, *names in groups for name in names)

    (name, fields), *parts = types.items()
    return genpy.dynamic.generate_dynamic(
        name, text(fields) + "".join(f"{PART}{part}\n{text(each)}" for part, each in parts))


ANYMAL = define({
    "anymal_msgs/AnymalState":
        "Header header; int8 state; geometry_msgs/PoseStamped pose;"
        "geometry_msgs/TwistStamped twist;"
        "any_msgs/ExtendedJointState joints; Contact[] contacts;"
        "geometry_msgs/TransformStamped[] frame_transforms",
    "any_msgs/ExtendedJointState":
        "Header header; string[] name; float64[] position velocity acceleration effort",
    "anymal_msgs/Contact":
        "Header header; string name; uint8 state; geometry_msgs/Wrench wrench;"
        "geometry_msgs/Point position; geometry_msgs/Vector3 normal;"
        "float64 frictionCoefficient restitutionCoefficient",
    **HEADER, **GEOMETRY})
HIGH_STATE = define({
    "unitree_legged_msgs/HighState":
        "time stamp; uint8[2] head; uint8 levelFlag frameReserve; uint32[2] SN version;"
        "uint16 bandWidth; IMU imu; MotorState[20] motorState; BmsState bms;"
        "int16[4] footForce footForceEst; uint8 mode; float32 progress; uint8 gaitType;"
        "float32 footRaiseHeight; float32[3] position; float32 bodyHeight; float32[3] velocity;"
        "float32 yawSpeed; float32[4] rangeObstacle; Cartesian[4] footPosition2Body footSpeed2Body;"
        "uint8[40] wirelessRemote; uint32 reserve crc",
    "unitree_legged_msgs/IMU":
        "float32[4] quaternion; float32[3] gyroscope accelerometer rpy; int8 temperature",
    "unitree_legged_msgs/MotorState":
        "uint8 mode; float32 q dq ddq tauEst q_raw dq_raw ddq_raw; int8 temperature;"
        "uint32[2] reserve",
    "unitree_legged_msgs/BmsState":
        "uint8 version_h version_l bms_status SOC; int32 current; uint16 cycle;"
        "int8[2] BQ_NTC MCU_NTC; uint16[10] cell_vol",
    "unitree_legged_msgs/Cartesian": "float32 x y z"})
BOOSTER = define({
    "booster_interface/LowState":
        "ImuState imu_state; MotorState[] motor_state_parallel motor_state_serial",
    "booster_interface/ImuState": "float32[3] rpy gyro acc",
    "booster_interface/MotorState":
        "int8 mode; float32 q dq ddq tau_est; int8 temperature; uint32 lost; uint32[2] reserve"})
HUMANOID = define({
    "unitree_hg/LowState":
        "uint32[2] version; uint8 mode_pr mode_machine; uint32 tick; IMUState imu_state;"
        "MotorState[35] motor_state; uint8[40] wireless_remote; uint32[4] reserve; uint32 crc",
    "unitree_hg/IMUState":
        "float32[4] quaternion; float32[3] gyroscope accelerometer rpy; int16 temperature",
    "unitree_hg/MotorState":
        "uint8 mode; float32 q dq ddq tau_est; int16[2] temperature; float32 vol; uint32[2] sensor;"
        "uint32 motorstate; uint32[4] reserve"})
NAV_PVT = define({
    "ublox_msgs/NavPVT":
        "uint32 iTOW; uint16 year; uint8 month day hour min sec valid; uint32 tAcc; int32 nano;"
        "uint8 fixType flags flags2 numSV; int32 lon lat height hMSL; uint32 hAcc vAcc;"
        "int32 velN velE velD gSpeed heading; uint32 sAcc headAcc; uint16 pDOP; uint8[6] reserved1;"
        "int32 headVeh; int16 magDec; uint16 magAcc"})
GPS_FIX = define({
    "gps_msgs/GPSFix":
        "Header header; GPSStatus status; float64 latitude longitude altitude track speed climb"
        " pitch roll dip time gdop pdop hdop vdop tdop err err_horz err_vert err_track err_speed"
        " err_climb err_time err_pitch err_roll err_dip; float64[9] position_covariance;"
        "uint8 position_covariance_type",
    "gps_msgs/GPSStatus":
        "Header header; uint16 satellites_used; int32[] satellite_used_prn;"
        "uint16 satellites_visible;"
        "int32[] satellite_visible_prn satellite_visible_z satellite_visible_azimuth"
        " satellite_visible_snr; int16 status;"
        "uint16 motion_source orientation_source position_source",
    **HEADER})
UNKNOWN = define({"maker_msgs/RobotState": "float64[12] q"})


class Walk:
    """The simulated log's messages by topic. Legs and IMU have the same stamps."""

    def __init__(self, log):
        self.topics = {}
        for time, topic, message in read_log(log):
            self.topics.setdefault(topic, []).append((time, message))
        self.forces = [[message.wrench.force.z - 100 for _, message in row]
                       for row in zip(*(self.topics[f"/{foot}_foot/wrench"] for foot in FEET))]
        self.contacts = [[cell == "1" for cell in line.strip().split(",")[1:]]
                         for line in list(open(log / "contacts.csv"))[1:]]

    def converted(self, topic, name, convert=lambda i, message: message):
        return [(time, name, convert(i, message))
                for i, (time, message) in enumerate(self.topics[topic])]


def grand_tour(walk):
    def state(i, joints):
        message = ANYMAL["anymal_msgs/AnymalState"](header=joints.header)
        for field in ("name", "position", "velocity", "effort"):
            setattr(message.joints, field, getattr(joints, field))
        # In another order than the settings', and with one foot that slips and does not stick.
        for foot, down, state in reversed(list(zip(FEET, walk.contacts[i], (1, 1, 1, 2)))):
            message.contacts.append(ANYMAL["anymal_msgs/Contact"](
                header=joints.header, name=f"{foot}_foot", state=state if down else 0))
        return message

    return (walk.converted("/joint_states", "/anymal/state_estimator/anymal_state", state)
            + walk.converted("/imu", "/anymal/imu")
            + walk.converted("/mocap", "/boxi/ap20/prism_position",
                             lambda i, pose: PointStamped(pose.header, pose.pose.position)))


def cerberus(walk):
    names = [f"{foot}{joint}" for foot in FEET for joint in range(3)] + [f"{f}_foot" for f in FEET]
    return walk.converted("/imu", "/hardware_a1/imu") + walk.converted(
        "/joint_states", "/hardware_a1/joint_foot",
        lambda i, joints: JointState(joints.header, names, joints.position + [0] * 4,
                                     joints.velocity + [0] * 4, [0] * 12 + walk.forces[i]))


def cear(walk):
    return walk.converted("/imu", "/imu_topic") + walk.converted(
        "/joint_states", "/joint_topic",
        lambda i, joints: JointState(joints.header, joints.name, joints.position, joints.velocity,
                                     [0] * 12 + [500 * down for down in walk.contacts[i]]))


def high_states(walk, topic):
    """Sent at 500 Hz, with values that change at 50 Hz."""
    def state(i, now):
        held = i - i % 10
        joints, imu = walk.topics["/joint_states"][held][1], walk.topics["/imu"][held][1]
        message = HIGH_STATE["unitree_legged_msgs/HighState"](stamp=now.header.stamp)
        rate, force = imu.angular_velocity, imu.linear_acceleration
        message.imu.gyroscope = [rate.x, rate.y, rate.z]
        message.imu.accelerometer = [force.x, force.y, force.z]
        for slot, motor in enumerate(message.motorState[:12]):
            j = 3 * (slot // 3 ^ 1) + slot % 3
            motor.q, motor.dq = joints.position[j], joints.velocity[j]
        message.footForce = [round(walk.forces[held][slot ^ 1]) for slot in range(4)]
        return message

    return walk.converted("/joint_states", topic, state)


def nav_pvt(i, fix):
    return NAV_PVT["ublox_msgs/NavPVT"](
        fixType=3 if i > 0 else 1, flags=1, lon=round(fix.longitude * 1e7),
        lat=round(fix.latitude * 1e7), height=round(fix.altitude * 1e3), hAcc=20, vAcc=30)


def gps_fix(i, fix):
    message = GPS_FIX["gps_msgs/GPSFix"](header=fix.header, latitude=fix.latitude,
                                         longitude=fix.longitude, altitude=fix.altitude)
    message.status.status, message.status.satellite_used_prn = 0 if i > 0 else -1, [3, 5, 8]
    if i % 2:
        message.position_covariance = fix.position_covariance
    else:
        message.err_horz, message.err_vert = 0.02 * 1.96, 0.03 * 1.96
    return message


def surveyed(i, pose):
    message = PoseWithCovarianceStamped(header=pose.header)
    message.pose.pose = pose.pose
    message.pose.covariance[::7] = [0.002 ** 2] * 6
    return message


def numbered_motors(out):
    """Each motor's position is its place in the list."""
    time = genpy.Time(1)
    for count in (22, 23):
        motor = BOOSTER["booster_interface/MotorState"]
        state = BOOSTER["booster_interface/LowState"](
            motor_state_parallel=[motor(q=-1)] * count,
            motor_state_serial=[motor(q=i) for i in range(count)])
        state.imu_state.gyro, state.imu_state.acc = [1, 2, 3], [4, 5, 6]
        write_ros1(out / f"booster{count}.bag", [(time, "/low_state", state)])
        write_sqlite(out / f"booster{count}.db3", [(time, "/low_state", state)])
    for mode in (0, 1):
        state = HUMANOID["unitree_hg/LowState"](mode_pr=mode, mode_machine=5, tick=7)
        for i, motor in enumerate(state.motor_state):
            motor.q = i
        write_sqlite(out / f"humanoid{mode}.db3", [(time, "/lowstate", state)])


def main(log, out):
    walk = Walk(log)
    imu, joints = walk.converted("/imu", "/imu"), walk.converted("/joint_states", "/joint_states")
    bags = {
        "grand_tour": grand_tour(walk),
        "cerberus": cerberus(walk),
        "cear": cear(walk),
        "leg_kilo": high_states(walk, "/high_state") + walk.converted("/imu", "/imu_raw"),
        "diter": (high_states(walk, "/agent1/high_state")
                  + walk.converted("/imu", "/agent1/ouster/imu")),
        "nav_pvt": imu + walk.converted("/fix", "/navpvt", nav_pvt),
        "gps_fix": imu + walk.converted("/fix", "/gps", gps_fix),
        "unknown": imu + walk.converted("/imu", "/state",
                                        lambda i, _: UNKNOWN["maker_msgs/RobotState"]()),
        "poses": imu + joints + walk.converted("/mocap", "/marker", surveyed)[::50],
        "two_lidars": (imu + joints + walk.converted("/points", "/front/points")
                       + walk.converted("/points", "/rear/points")
                       + walk.converted("/tf_static", "/tf_static")),
    }
    for name, messages in bags.items():
        messages.sort(key=lambda each: each[0])
        write_ros1(out / f"{name}.bag", messages)
    # These hold no definitions.
    for name in ("nav_pvt", "gps_fix"):
        write_sqlite(out / f"{name}.db3", bags[name])
    numbered_motors(out)


if __name__ == "__main__":
    main(*map(pathlib.Path, sys.argv[1:]))
