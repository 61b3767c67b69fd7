// Frozen: version 1 was a dump of every member, in order and without names. This file is all that
// is left of that order, so it uses no type or constant of the live classes.
#include "core/stored/version1.h"

#include <array>
#include <cstring>
#include <initializer_list>
#include <stdexcept>

namespace surefoot::stored {
namespace {

constexpr size_t kFeet = 8;
constexpr size_t kPaddedError = 48;
constexpr size_t kOffsetVoteBytes = 41 * 8 + 4;
constexpr std::array kSensors = {"imu", "legs", "lidar", "gps"};
constexpr std::array kFindings = {"accelerometer_unit", "gyro_unit",    "joint_unit",
                                  "legs_swapped",       "imu_mounting", "lidar_mounting",
                                  "joint_rates",        "force_sensor", "legs_offset",
                                  "lidar_offset",       "gps_offset"};

// What is read into it is passed over.
constexpr base::Archive kNowhere;

void Put(int64_t value, base::Archive out) { out.Integer(value); }
void Put(std::string text, base::Archive out) { out.Text(text); }

void PutMapId(base::Archive out) {
  Put("lidar.map", out["name"]);
  Put(0, out["kind"]);
}

// Each function reads one thing of version 1, and writes it to `out`.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  void Read(Stored what, base::Archive out) {
    if (what == Stored::kPipeline) Pipeline(out);
    if (what == Stored::kOutput) Output(out);
    if (what == Stored::kScore) Score(out);
    if (!rest_.empty()) throw std::runtime_error("it is too long");
  }

 private:
  using Item = void (Reader::*)(base::Archive);
  using Names = std::initializer_list<const char*>;

  std::string_view Take(size_t count, size_t each = 1) {
    if (count > rest_.size() / each) throw std::runtime_error("it is cut off");
    const std::string_view taken = rest_.substr(0, count * each);
    rest_.remove_prefix(taken.size());
    return taken;
  }
  template <typename T>
  T Number(base::Archive out = kNowhere) {
    T value;
    std::memcpy(&value, Take(sizeof value).data(), sizeof value);
    Put(static_cast<int64_t>(value), out);
    return value;
  }
  size_t Count(base::Archive out = kNowhere) { return Number<uint64_t>(out["count"]); }
  bool Flag(base::Archive out = kNowhere) { return Number<uint8_t>(out) != 0; }
  void Stamp(base::Archive out) { Number<int64_t>(out); }
  std::vector<double> Reals(size_t count, base::Archive out) {
    const std::string_view bytes = Take(count, sizeof(double));
    std::vector<double> values(count);
    bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
    out.Reals(values);
    return values;
  }
  void EachReals(size_t count, Names names, base::Archive out) {
    for (const char* name : names) Reals(count, out[name]);
  }
  void Real(base::Archive out) { Reals(1, out); }
  void Vector(base::Archive out) { Reals(3, out); }
  void Text(base::Archive out) { Bytes(1, out); }
  void Bytes(size_t each, base::Archive out) { Put(std::string(Take(Count(), each)), out); }
  void SkipList(size_t each) { Take(Count(), each); }

  bool Present(base::Archive out = kNowhere) {
    const bool present = !Flag();
    Put(present ? 1 : 0, out["present"]);
    return present;
  }
  void Optional(Item item, base::Archive out) {
    if (Present(out)) (this->*item)(out);
  }
  void Repeat(size_t count, Item item, base::Archive out) {
    for (; count > 0; --count) (this->*item)(out);
  }
  void List(Item item, base::Archive out) { Repeat(Count(out), item, out); }
  void Flags(base::Archive out) {
    for (size_t i = 0; i < kFeet; ++i) Flag(out);
  }
  // A tag, and then a byte whose highest bit is the first foot's.
  int64_t Bits() {
    Take(1);
    const auto byte = Number<uint8_t>();
    int64_t bits = 0;
    for (size_t i = 0; i < kFeet; ++i) bits |= int64_t{(byte >> (kFeet - 1 - i)) & 1} << i;
    return bits;
  }

  void Pose(base::Archive out) {
    Reals(9, out["rotation"]);
    Vector(out["position"]);
  }
  void StampedPose(base::Archive out) {
    Stamp(out["stamp"]);
    Pose(out["pose"]);
  }
  void Geodetic(base::Archive out) {
    EachReals(1, {"latitude_deg", "longitude_deg", "altitude_m"}, out);
  }

  // Measurements.
  void Imu(base::Archive out) {
    Stamp(out["stamp"]);
    EachReals(3, {"angular_velocity", "specific_force"}, out);
  }
  void Joints(base::Archive out) {
    Stamp(out["stamp"]);
    for (const char* name : {"position", "velocity", "effort"}) List(&Reader::Real, out[name]);
  }
  void Feet(base::Archive out) {
    Stamp(out["stamp"]);
    Flags(out["measured"]);
    Reals(3 * kFeet, out["position"]);
  }
  void Contacts(base::Archive out) {
    Stamp(out["stamp"]);
    Flags(out["contact"]);
  }
  void Forces(base::Archive out) {
    Stamp(out["stamp"]);
    Reals(kFeet, out["force"]);
  }
  void Fix(base::Archive out) {
    Stamp(out["stamp"]);
    Flag(out["has_fix"]);
    Geodetic(out["position"]);
    Vector(out["std_enu"]);
  }
  void Scan(base::Archive out) {
    Stamp(out["stamp"]);
    Bytes(16, out["points"]);
  }
  void Inbox(Item message, base::Archive out) {
    List(message, out["waiting"]);
    Optional(&Reader::Stamp, out["last"]);
    Optional(&Reader::Stamp, kNowhere);
  }

  // Output.
  void Estimate(base::Archive out) { Estimate(out, "world_from_body", "pose_covariance", out); }
  void Estimate(base::Archive pose_out, const char* pose, const char* covariance,
                base::Archive out) {
    Stamp(out["stamp"]);
    const Eigen::Matrix3d rotation(Reals(9, pose_out[pose]["rotation"]).data());
    Vector(pose_out[pose]["position"]);
    Pose(out["odom_from_body"]);
    EachReals(3, {"velocity", "angular_velocity", "gyro_bias", "accelerometer_bias"}, out);
    // Version 1 has only the world's covariances, so those of `odom` and the body are made of them.
    std::vector<double> pose_covariance = Reals(36, pose_out[covariance]);
    out["odom_covariance"].Reals(pose_covariance);
    const Eigen::Matrix3d in_world(Reals(9, out["velocity_covariance"]).data());
    Eigen::Matrix3d in_body = rotation.transpose() * in_world * rotation;
    out.Lasting("body_velocity_covariance", in_body);
    EachReals(9, {"gyro_bias_covariance", "accelerometer_bias_covariance"}, out);
    Number<int32_t>(out["foot_count"]);
    for (size_t i = 0; i < kFeet; ++i) {
      Flag(out["feet"]["contact"]);
      Flag(out["feet"]["slipping"]);
    }
    Number<uint32_t>(out["frame"]);
    Flag(out["earth_aligned"]);
    Optional(&Reader::Geodetic, out["geodetic"]);
    for (const char* sensor : kSensors) {
      const base::Archive health = out["health"][sensor];
      Number<uint8_t>(health["state"]);
      Text(health["reason"]);
      Real(health["rate_hz"]);
    }
    Number<uint32_t>(out["resets"]);
    Real(out["leg_innovation_m"]);
  }
  void Smoothed(base::Archive out) {
    Stamp(out["stamp"]);
    Pose(out["world_from_body"]);
    Vector(out["velocity"]);
    Number<uint32_t>(out["frame"]);
  }
  void FrameChange(base::Archive out) {
    Pose(out["new_from_old"]);
    Flag(out["heading_only"]);
  }
  void ScanReport(base::Archive out) {
    Stamp(out["stamp"]);
    Text(out["rejection"]);
    Pose(out["world_from_body"]);
    Number<uint32_t>(out["frame"]);
    Number<int32_t>(out["iterations"]);
    Number<int32_t>(out["inliers"]);
    EachReals(1, {"overlap", "rms_m"}, out);
    Number<int32_t>(out["constrained_directions"]);
    Bytes(12, out["points"]);
  }
  void Innovation(base::Archive out) {
    Stamp(out["stamp"]);
    Number<uint8_t>(out["sensor"]);
    EachReals(1, {"distance_m", "test_ratio"}, out);
    Flag(out["used"]);
  }
  void Output(base::Archive out) {
    List(&Reader::Estimate, out["estimates"]);
    List(&Reader::Smoothed, out["smoothed"]);
    List(&Reader::FrameChange, out["frame_changes"]);
    List(&Reader::ScanReport, out["scans"]);
    List(&Reader::Innovation, out["innovations"]);
    List(&Reader::Text, out["warnings"]);
  }

  // The score.
  void Carry(base::Archive out) {
    Pose(out["positions"]);
    Reals(9, out["orientations"]);
  }
  void Framed(base::Archive out) {
    StampedPose(out["estimate"]);
    Number<uint32_t>(out["frame"]);
  }
  void Paired(base::Archive out) {
    Framed(out);
    StampedPose(out["truth"]);
  }
  void Score(base::Archive out) {
    Flag(out["alignment"]["settled"]);
    List(&Reader::FrameChange, out["alignment"]["changes"]);
    List(&Reader::Carry, out["alignment"]["carries"]);
    List(&Reader::Framed, out["estimates"]);
    List(&Reader::StampedPose, out["truths"]);
    List(&Reader::Paired, out["pairs"]);
    for (const char* name : {"estimate_ends", "truth_ends"}) List(&Reader::StampedPose, out[name]);
    Flag(out["has_imu"]);
    for (const char* name : {"pairs_seen", "stride", "missed"}) Number<uint64_t>(out[name]);
  }

  // The estimators.
  void State(base::Archive out) {
    Stamp(out["stamp"]);
    const auto feet = static_cast<size_t>(Number<int32_t>()) - 2;
    if (feet > kFeet) throw std::runtime_error("it has too many feet");
    Put(static_cast<int64_t>(feet), out["foot_count"]);
    Reals(9, out["rotation"]);
    EachReals(3, {"velocity", "position"}, out);
    Reals(3 * feet, out["feet"]);
    Reals(3 * (kFeet - feet), kNowhere);
    EachReals(3, {"gyro_bias", "accelerometer_bias"}, out);
    const bool has_map = Present();
    Put(has_map ? 1 : 0, out["blocks"]["count"]);
    if (has_map) {
      PutMapId(out["blocks"]["id"]);
      Put(static_cast<int64_t>(15 + 3 * feet), out["blocks"]["index"]);
      Pose(out["blocks"]["value"]);
    }
    Put(Bits(), out["stance"]);
    Vector(out["origin"]);
    Number<uint32_t>(out["frame"]);
    EachReals(3, {"angular_velocity", "acceleration"}, out);
  }
  void Belief(base::Archive out) {
    State(out);
    const auto size = static_cast<size_t>(Number<int32_t>());
    if (size > kPaddedError) throw std::runtime_error("its covariance is too large");
    Reals(kPaddedError, kNowhere);  // The mean, which is zero between steps.
    for (size_t column = 0; column < size; ++column) {
      Reals(size, out["covariance"]);
      Reals(kPaddedError - size, kNowhere);
    }
  }
  void Foot(base::Archive out) {
    Number<uint8_t>(out["action"]);
    Vector(out["position"]);
    Reals(9, out["covariance"]);
    EachReals(3, {"roll", "wander"}, out);
    EachReals(1, {"interval", "activity"}, out);
    Vector(out["velocity"]);
    Real(out["unrest"]);
  }
  void Aid(base::Archive out) {
    const bool is_fix = Number<int32_t>() == 0;
    const char* name = is_fix ? "position_fix" : "map_pose";
    Put(name, out["model"]);
    const base::Archive model = out[name];
    Stamp(model["stamp"]);
    if (is_fix) {
      EachReals(3, {"lever_arm", "position", "std"}, model);
    } else {
      PutMapId(model["map"]);
      Pose(model["map_from_body"]);
      EachReals(36, {"sqrt_information", "drift"}, model);
      Flag(model["starts_map"]);
    }
    Real(out["weight"]);
  }
  void Step(base::Archive out) {
    const base::Archive motion = out["motion"];
    Stamp(motion["stamp"]);
    Flag(motion["inertial"]);
    EachReals(3, {"angular_velocity", "specific_force"}, motion);
    EachReals(1,
              {"gravity", "gyro_noise2", "accelerometer_noise2", "gyro_bias_walk2",
               "accelerometer_bias_walk2"},
              motion);
    List(&Reader::Foot, out["feet"]);
    Vector(out["assumed_velocity"]);
    Real(out["assumed_velocity_variance"]);
    List(&Reader::Aid, out["aids"]);
  }
  void Filter(base::Archive out) {
    Belief(out["newest"]);
    List(&Reader::Step, out["steps"]);
    Take(8);
    // Of the beliefs that it kept, the oldest is enough.
    for (size_t left = Count(); left > 0; --left, out = kNowhere) {
      Take(8);
      Flag(out["restarted"]);
      Belief(out["start"]);
    }
  }
  void Node(base::Archive out) {
    Step(out["step"]);
    Flag();
    Flag(out["settled"]);
    State(kNowhere);
    Belief(kNowhere);
  }
  void Stretch(base::Archive out) {
    Belief(out["start"]);
    Flag(out["restarted"]);
    List(&Reader::Step, out["steps"]);
  }
  void Smoother(base::Archive out) {
    Filter(out["past"]);
    List(&Reader::Node, out["window"]);
    Belief(kNowhere);
    List(&Reader::Smoothed, out["lagged"]);
    List(&Reader::Stretch, out["whole_log"]["stretches"]);
    Number<uint64_t>(out["whole_log"]["step_count"]);
  }

  // The sensors. The sums of their checks are passed over.
  void Health(base::Archive out) {
    Optional(&Reader::Stamp, out["now"]);
    for (const char* sensor : kSensors) {
      const base::Archive record = out["sensors"][sensor];
      Flag(record["present"]);
      Flag(record["silent"]);
      Optional(&Reader::Stamp, record["heard"]);
      Stamp(record["degraded_at"]);
      Text(record["reason"]);
      Optional(&Reader::Stamp, record["counted_since"]);
      Number<int32_t>(record["count"]);
      Real(record["rate_hz"]);
    }
    List(&Reader::Text, kNowhere);
    for (size_t left = Count(); left > 0; --left)
      Text(out["findings"][kFindings.at(Number<uint8_t>())]);
    for (const char* sensor : kSensors) {
      for (const char* name : {"used", "rejected", "dropped"})
        Number<uint64_t>(out["counts"][sensor][name]);
    }
    List(&Reader::Text, out["warnings"]);
    Number<uint32_t>(out["resets"]);
  }
  void Clocks(base::Archive out) {
    Optional(&Reader::Stamp, out["imu"]);
    for (size_t i = 0; i < kSensors.size(); ++i) {
      Optional(&Reader::Stamp, kNowhere);
      Take(8 + 4);
    }
    Flag(out["imu_silent"]);
  }
  // Version 1 had no timing stage. The samples that it held back become that stage's output.
  void HeldImu(base::Archive out) {
    Put("imu", out["message"]["kind"]);
    Imu(out["message"]["imu"]);
  }
  void ImuInput(base::Archive out) {
    Optional(&Reader::Imu, kNowhere);
    Take(25 * 8 + 2 * 12 + 4);  // The check's window, extremes and count.
    Optional(&Reader::Stamp, kNowhere);
    List(&Reader::HeldImu, out["ready"]);
    for (int i = 0; i < 2; ++i) Optional(&Reader::Imu, kNowhere);
    Reals(2, kNowhere);
  }
  void ContactInput(base::Archive out) {
    Inbox(&Reader::Contacts, out["flags"]);
    Inbox(&Reader::Forces, out["forces"]);
    Optional(&Reader::Stamp, out["last_flags"]);
    Optional(&Reader::Stamp, out["last_forces"]);
    Optional(&Reader::Stamp, kNowhere);
    const base::Archive sensors = out["force_sensors"];
    for (size_t i = 0; i < kFeet; ++i) {
      Real(sensors["each"]["zero"]);
      Flag(sensors["each"]["contact"]);
      Reals(2, kNowhere);
    }
    Optional(&Reader::Stamp, sensors["last"]);
    Real(sensors["level"]);
    for (size_t i = 0; i < kFeet; ++i) {  // The check.
      Take(1 + 4 + 2 * 8);
      Optional(&Reader::Real, kNowhere);
    }
    for (size_t i = 0; i < kFeet; ++i) {  // The observers.
      SkipList(16);
      SkipList(8);
    }
    Optional(&Reader::Joints, kNowhere);
    Flags(kNowhere);
    Flags(out["down"]);
    Flags(kNowhere);
  }
  void LegChecks() {
    Optional(&Reader::Joints, kNowhere);
    SkipList(24);
    Take(8 + 4);
    for (size_t left = Count(); left > 0; --left) {  // Snapshots.
      Take(8);
      SkipList(24 * kFeet);
      Take(3 * 2 + 24);
    }
    Bits();
    for (size_t left = Count(); left > 0; --left) {  // Assignments.
      SkipList(4);
      Take(8);
    }
    SkipList(80);
    Take(32 * kFeet + 48 + kOffsetVoteBytes + 4);
  }
  void LegInput(base::Archive out) {
    Inbox(&Reader::Joints, out["joints"]);
    Inbox(&Reader::Feet, out["feet"]);
    ContactInput(out["contact"]);
    LegChecks();
    Optional(&Reader::Joints, kNowhere);
    for (size_t left = Count(); left > 0; --left) {  // Postures.
      SkipList(144);
      Take(120);
    }
    Take(2 * kFeet);
    for (size_t i = 0; i < kFeet; ++i) {  // Where each foot was.
      Optional(&Reader::Stamp, kNowhere);
      Take(22 * 8 + 2);
    }
    Optional(&Reader::Stamp, out["last_sample"]);
    Optional(&Reader::Stamp, out["last_support"]);
    Optional(&Reader::Stamp, kNowhere);
  }
  int64_t Sweep(base::Archive out) {
    const auto begin = Number<int64_t>(out["begin"]);
    return begin + (Number<int64_t>(out["end"]) - begin) / 2;
  }
  void WaitingScan(base::Archive out) {
    Stamp(out["stamp"]);
    Sweep(out["sweep"]);
    Scan(out["scan"]);
  }
  void LidarInput(base::Archive out) {
    Inbox(&Reader::WaitingScan, out["scans"]);
    List(&Reader::StampedPose, kNowhere);
    Take(kOffsetVoteBytes + 80 + 4 + 4);  // The rest of the check, and the mode.
    if (Present()) Take(8 + 2);
    Optional(&Reader::StampedPose, kNowhere);
  }
  void LidarOdometry() {
    if (Flag()) {  // Aided.
      for (int level = 0; level < 4; ++level) SkipList(76);
      Take(12 + 1 + 24 + 4);
    }
    if (Flag() && Present()) {  // Independent.
      Take(4);
      SkipList(232);
      Take(8 + 96 + 48 + 8 + 4 + 24 + 12);
    }
  }
  void Job(base::Archive out) {
    const bool waits = Flag(out["present"]);
    const bool on_current_map = Flag();
    if (!waits) return;
    Scan(out["scan"]);
    const int64_t middle = Sweep(out["sweep"]);
    Put(middle, out["stamp"]);
    Optional(&Reader::Pose, kNowhere);
    Take(48);
    List(&Reader::Pose, kNowhere);
    if (!on_current_map) LidarOdometry();
  }
  void TrackPair(base::Archive out) {
    Stamp(out["stamp"]);
    EachReals(3, {"odometry", "fix"}, out);
    Real(out["variance"]);
  }
  void Hypothesis(base::Archive out) {
    Belief(out["belief"]);
    Real(out["log_weight"]);
  }
  void GpsInput(base::Archive out) {
    Inbox(&Reader::Fix, out["fixes"]);
    List(&Reader::StampedPose, kNowhere);
    Take(kOffsetVoteBytes);
    Optional(&Reader::Geodetic, out["origin"]);
    for (const char* name : {"has_odometry", "aligned", "used_any"}) Flag(out[name]);
    List(&Reader::TrackPair, out["track"]);
    if (Present(out["bank"])) {
      List(&Reader::Hypothesis, out["bank"]["hypotheses"]);
      List(&Reader::Step, out["bank"]["steps"]);
    }
    List(&Reader::Step, out["recent_steps"]);
    Optional(&Reader::Stamp, out["gate"]["last_fix"]);
    if (Present(out["gate"]["dispute"])) {
      Stamp(out["gate"]["dispute"]["until"]);
      Vector(out["gate"]["dispute"]["miss"]);
    }
  }

  void Meter(base::Archive out) {
    Stamp(out["total"]);
    Number<uint64_t>(out["count"]);
  }
  void Pipeline(base::Archive out) {
    Output(out["output"]);
    Health(out["health"]);
    Clocks(out["clocks"]);
    ImuInput(out);
    LegInput(out["legs"]);
    LidarInput(out["lidar"]);
    GpsInput(out["gps"]);
    LidarOdometry();
    Job(out["lidar"]["due"]);
    const bool filter = Flag();
    if (filter) Filter(out["estimator"]);
    const bool smoother = Flag();
    if (smoother) Smoother(out["estimator"]);
    Put(filter || smoother ? 1 : 0, out["started"]);
    Step(kNowhere);
    for (const char* name : {"predicted", "on_feet"})
      List(&Reader::StampedPose, out["reckoning"][name]);
    Pose(out["odom"]["odom_from_world"]);
    Pose(out["odom"]["pose"]);
    Pose(out["world_from_body"]);
    Number<uint32_t>(out["frame"]);
    Real(out["reckoning"]["walked_m"]);
    Real(out["legs"]["innovation_m"]);
    Optional(&Reader::Vector, out["specific_force"]);
    Estimate(out, "published", "published_covariance", kNowhere);
    Take(2);  // Whether it had an IMU, and coasted: the counts and the clocks say so too.
    Flag(out["promised"]);
    const bool finishing = Flag();
    Put(Flag() ? 2 : finishing ? 1 : 0, out["phase"]);
    Meter(out["time"]);
    Meter(out["lidar"]["time"]);
  }

  std::string_view rest_;
};

}  // namespace

void ReadVersion1(std::string_view bytes, Stored what, base::Archive out) {
  Reader(bytes).Read(what, out);
}

}  // namespace surefoot::stored
