#include "tests/bridge/unitree.h"

#include "client/library/measurements.h"
#include "core/robot/robot.h"

namespace surefoot::testing {

// The gaits' logs have their joints and their feet in Unitree's order.
std::vector<Unitree::Message> Unitree::States(const Arguments& settings, double from_s,
                                              double to_s) const {
  std::vector<Message> messages;
  UnitreeState state;
  const logs::Log opened =
      Must(logs::OpenLog({.path = Recordings() / "gaits" / model_.gait, .settings = settings}));
  for (v1::Measurement each; Must(opened.measurements->Next(each));) {
    const v1::Joints& joints = each.joints();
    std::ranges::copy(joints.position(), state.position.begin());
    std::ranges::copy(joints.velocity(), state.velocity.begin());
    std::ranges::copy(joints.effort(), state.effort.begin());
    std::ranges::copy(each.foot_forces().force(), state.force.begin());
    const double seconds = Seconds(Stamp(each.stamp_ns()) - walk_.truth.front().stamp);
    if (!each.has_imu() || seconds < from_s || seconds > to_s) continue;
    state.imu = each.imu();
    state.tick = static_cast<uint32_t>(std::lround(1e3 * seconds)) + 60'000;
    messages.push_back({seconds, state});
  }
  return messages;
}

void Unitree::AddScans(const Arguments& settings, double from_s, double to_s,
                       std::vector<Message>& messages) const {
  Scenario mounted = Scenario::Load(Recordings() / "gaits" / model_.gait, {}, settings);
  const robot::Robot robot = Must(robot::Robot::WithExtrinsics(mounted.config));
  robot::ArticulatedExtrinsics waist(robot, std::chrono::hours(1));
  mounted.Edit<JointSample>(0, Seconds(walk_.truth.front().stamp) + to_s,
                            [&](const JointSample& sample) { waist.Add(sample); });
  sim::Lidar lidar(world_, 1, model_.scanner);
  constexpr double kSweepS = sim::Lidar::kTurnSeconds;
  for (int scan = 0; from_s + (scan + 1) * kSweepS < to_s; ++scan) {
    std::vector<float> values;
    for (int column = 0; column < lidar.model().columns; ++column) {
      const double seconds = from_s + kSweepS * (scan + 1. * column / lidar.model().columns);
      const Pose pose =
          TruePose(seconds) *
          waist.Swing(Sensor::kLidar, walk_.truth.front().stamp + FromSeconds(seconds)) *
          mounted.config.lidar.body_from_lidar;
      lidar.Cast(column, pose.position, Eigen::Quaterniond(pose.rotation), values);
    }
    messages.push_back({.seconds = from_s + (scan + 1) * kSweepS,
                        .scan = ScanMeasurement(0, values, true).scan()});
  }
}

void Unitree::Walk(const fs::path& recipe, double from_s, double to_s, const Clocks& clocks,
                   const Listeners& ros) {
  const std::string text = ReadFile(recipe);
  const size_t link = text.rfind("link: ") + std::strlen("link: ");
  const Arguments settings = {
      "robot.urdf=" + (Recordings() / "formats/urdf" / model_.urdf).string(),
      "lidar.link=" + text.substr(link, text.find('}', link) - link)};
  std::vector<Message> messages = States(settings, from_s, to_s);
  AddScans(settings, from_s, to_s, messages);
  std::ranges::stable_sort(messages, {}, &Message::seconds);
  Peer::Writer clock;
  if ((publishes_clock_ = clocks.publishes_clock)) {
    clock =
        peer_.Advertise("rt/clock", RosType("rosgraph_msgs", "Clock"), Peer::Quality::kBestEffort);
    if (!Eventually(clock.matched)) throw std::runtime_error("/clock has no reader");
  }
  constexpr size_t kMostUnanswered = 100;
  constexpr double kTimeToStartS = 1.5;
  const int64_t epoch_ns = UnixNow();
  auto start = std::chrono::steady_clock::now();
  size_t awaited = 0;
  for (const Message& message : messages) {
    const Stamp elapsed = FromSeconds(message.seconds - from_s);
    const Stamp due = FromSeconds(Seconds(elapsed) / clocks.speed);
    if (Seconds(elapsed) < kTimeToStartS) {
      awaited = ros.OdometryCount();
    } else if (!Eventually([&] { return ros.OdometryCount() + kMostUnanswered > awaited; })) {
      throw std::runtime_error("the bridge's odometry has stopped");
    }
    start =
        std::max(start, std::chrono::steady_clock::now() - due - std::chrono::milliseconds(200));
    std::this_thread::sleep_until(start + due);
    simulated_ = std::chrono::seconds(20) + elapsed;
    if (message.state) {
      const int64_t now_ns = simulated_.load().count();
      if (clocks.publishes_clock) clock.write(Packer().Header(now_ns, "").bytes.substr(0, 12));
      low_.write(model_.package == std::string("unitree_hg") ? message.state->AsHg()
                                                             : message.state->AsGo());
      ++awaited;
      continue;
    }
    const Stamp sweep = FromSeconds(sim::Lidar::kTurnSeconds);
    const Stamp by_computer = Stamp(UnixNow()) - (std::chrono::steady_clock::now() - start - due) -
                              FromSeconds(Seconds(sweep) / clocks.speed);
    const Stamp stamp = clocks.publishes_clock  ? Now() - sweep
                        : clocks.lidar_behind_s ? Stamp(epoch_ns) + elapsed - sweep -
                                                      FromSeconds(*clocks.lidar_behind_s)
                                                : by_computer;
    cloud_.write(CloudMessage(stamp.count(), message.scan, model_.cloud_frame));
  }
  Eventually([&] { return ros.OdometryCount() >= awaited; });
}

}  // namespace surefoot::testing
