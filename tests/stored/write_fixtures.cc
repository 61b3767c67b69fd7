// write_fixtures PREFIX: stores sessions as a server that was killed leaves them, with what this
// build goes on to estimate. docs/architecture.md says when to run it.
#include <iostream>
#include <nlohmann/json.hpp>

#include "client/logs/log.h"
#include "core/lie/so3.h"
#include "files/recording.h"
#include "proto/geometry.h"
#include "server/session/estimation.h"
#include "server/storage/recorder.h"
#include "tests/support/scenario.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

using nlohmann::json;

struct Fixture {
  const char* name;
  sim::WorldKind world;
  logs::SensorSet sensors;
  std::vector<std::string> settings;
  double checkpoint_s;
  double end_s;
  double aid_delay_s = 0;
  bool keeps_first_file = false;  // Then its recording is whole.
  std::function<void(std::vector<v1::Measurement>&, const evaluation::Trajectory& truth)> edit;
  const char* in_map_of = nullptr;  // The fixture whose map it is given.
};

// Another program's poses at 10 Hz, in a frame of its own.
void AddOutsideOdometry(std::vector<v1::Measurement>& all, const evaluation::Trajectory& truth) {
  const Pose frame_from_world = {lie::YawRotation(2), {10, -5, 1}};
  for (size_t i = 24; i < truth.size(); i += 50) {
    all.emplace_back().set_stamp_ns(truth[i].stamp.count());
    proto::ToProto(frame_from_world * truth[i].pose,
                   *all.back().mutable_odometry()->mutable_pose());
  }
}

// One thigh turns the other way until the checkpoint, so that a warning is open there.
constexpr double kReversedS = 7;
void ReverseAJointAtFirst(std::vector<v1::Measurement>& all,
                          const evaluation::Trajectory& /*truth*/) {
  std::erase_if(all, [](const v1::Measurement& each) { return each.has_foot_forces(); });
  for (v1::Measurement& each : all) {
    if (!each.has_joints()) continue;
    each.mutable_joints()->clear_effort();
    if (Seconds(Stamp(each.stamp_ns())) < kReversedS)
      each.mutable_joints()->set_position(1, -each.joints().position(1));
  }
}

// To stay small: every fifth sample, averaged for the IMU, and a seventeenth of every second scan.
std::vector<v1::Measurement> Thinned(logs::Source& source) {
  constexpr int kStride = 5;
  std::vector<v1::Measurement> kept;
  std::map<int, int> counts;
  Vector3 rate = Vector3::Zero();
  Vector3 force = Vector3::Zero();
  google::protobuf::RepeatedPtrField<std::string> names;
  for (v1::Measurement each; Must(source.Next(each));) {
    const int count = ++counts[each.kind_case()];
    if (each.has_imu()) {
      rate += proto::FromProto(each.imu().angular_velocity()) / kStride;
      force += proto::FromProto(each.imu().linear_acceleration()) / kStride;
    }
    if (each.has_joints() && count == 1) names = each.joints().names();
    if (count % (each.has_gps() ? 1 : each.has_scan() ? 2 : kStride) != 0) continue;
    if (each.has_imu()) {
      proto::ToProto(std::exchange(rate, Vector3::Zero()),
                     *each.mutable_imu()->mutable_angular_velocity());
      proto::ToProto(std::exchange(force, Vector3::Zero()),
                     *each.mutable_imu()->mutable_linear_acceleration());
    }
    if (each.has_joints()) {
      *each.mutable_joints()->mutable_names() = std::exchange(names, {});
      each.mutable_joints()->clear_velocity();
    }
    if (each.has_scan()) {
      std::string points;
      for (size_t i = 0; i < each.scan().points().size(); i += 17 * sizeof(ScanPoint))
        points += each.scan().points().substr(i, sizeof(ScanPoint));
      each.mutable_scan()->set_points(points);
    }
    kept.push_back(each);
  }
  return kept;
}

std::vector<v1::Measurement> Input(const Fixture& fixture, logs::Log& log) {
  std::vector<v1::Measurement> all = Thinned(*log.measurements);
  const evaluation::Trajectory truth = Must(logs::ReadAll(*log.truth));
  for (size_t i = 4; i < truth.size(); i += 50) {
    all.emplace_back().set_stamp_ns(truth[i].stamp.count());
    proto::ToProto(truth[i].pose, *all.back().mutable_truth());
  }
  if (fixture.edit) fixture.edit(all, truth);
  // One sample twice, so that there is a warning to keep.
  all.push_back(*std::ranges::find_if(all, &v1::Measurement::has_imu));
  std::ranges::stable_sort(all, {}, [&](const v1::Measurement& each) {
    return Stamp(each.stamp_ns()) +
           FromSeconds(each.has_scan() || each.has_gps() ? fixture.aid_delay_s : 0);
  });
  return all;
}

json ToJson(const Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

json Reasons(const Estimate& estimate) {
  json reasons;
  for (const SensorHealth& each : estimate.health.sensors.values) reasons.push_back(each.reason);
  return reasons;
}

// Returns the map that the session made, if any.
SharedMap Write(const Fixture& fixture, const SharedMap& given, const fs::path& folder) {
  logs::LogOptions options = {
      .path = Simulated({.world = fixture.world, .seconds = fixture.end_s, .stand_seconds = 0.3}),
      .settings = {"estimator.history=0.4", "lidar.max_range=15"},
      .wanted = fixture.sensors};
  options.settings.insert(options.settings.end(), fixture.settings.begin(), fixture.settings.end());
  logs::Log log = Must(logs::OpenLog(options));
  v1::CreateSessionRequest request;
  request.set_id("robot");
  request.set_mode(v1::SESSION_MODE_REPLAY);
  *request.mutable_config() = log.config;
  if (given != nullptr) request.mutable_config()->mutable_map()->set_name("site");
  const auto estimation = Must(session::Estimation::Create(request, given));
  std::optional<storage::Recorder> recorder;
  recorder.emplace(storage::SessionFolder(folder), estimation->Start(), 1, false, true);

  json expected = json::object();
  bool saved = false;
  const auto settle = [&] {
    Pipeline& pipeline = estimation->pipeline();
    while (const auto job = pipeline.TakeJob()) pipeline.Add(job->Run(server::SteadyNow));
    for (const Estimate& each : pipeline.output().estimates) {
      if (!saved || each.stamp % FromSeconds(0.1) != Stamp()) continue;
      expected["estimates"].push_back({{"stamp", each.stamp.count()},
                                       {"world", ToJson(each.world_from_body.position)},
                                       {"odom", ToJson(each.odom_from_body.position)},
                                       {"variance", each.pose_covariance(0, 0)},
                                       {"earth_aligned", each.earth_aligned}});
    }
    expected["smoothed"] =
        expected.value("smoothed", size_t{0}) + pipeline.output().smoothed.size();
    estimation->Collect();
  };
  for (const v1::Measurement& each : Input(fixture, log)) {
    const uint64_t sequence = estimation->applied() + 1;
    Must(estimation->Apply(sequence, each));
    recorder->Add(sequence, each);
    const double time = each.has_imu() ? Seconds(Stamp(each.stamp_ns())) : -1;
    // The checkpoint comes before a scan that is due has been handed out.
    if (!saved && time > fixture.checkpoint_s - 1e-6) {
      estimation->Collect();
      recorder.emplace(recorder->Close().value(), estimation->Start(), 2, false, true);
      recorder->Add(estimation->Save());
      recorder->Flush();
      saved = true;
      expected["checkpoint"] = {{"stamp", estimation->latest()->stamp.count()},
                                {"earth_aligned", estimation->latest()->earth_aligned},
                                {"reasons", Reasons(*estimation->latest())},
                                {"map_state", estimation->latest()->health.map.state},
                                {"keyframes", estimation->pipeline().summary().map.keyframes},
                                {"confirmed", expected["confirmed"]}};
    }
    settle();
    if (time >= 0 && time < fixture.checkpoint_s - 0.2) {
      estimation->outbox().AssumeSent();
      estimation->outbox().ConfirmAll();
      expected["confirmed"] = estimation->outbox().estimates_made();
    }
  }
  recorder->Flush();
  estimation->Finish();
  settle();

  const Summary summary = estimation->pipeline().summary();
  const evaluation::Scores scores = Must(evaluation::RunningScore(estimation->score()).Finish({}));
  expected.erase("confirmed");
  expected["applied"] = estimation->applied();
  expected["made"] = estimation->outbox().estimates_made();
  expected["warnings"] = summary.warnings;
  expected["reasons"] = Reasons(*estimation->latest());
  expected["trusted"] = estimation->latest()->trusted;
  expected["map_state"] = summary.map.health.state;
  expected["keyframes"] = summary.map.keyframes;
  expected["pairs"] = scores.pairs;
  expected["ate"] = scores.ate_m.rmse;
  for (const auto& [used, rejected, dropped] : summary.counts.values)
    expected["counts"].push_back({used, rejected, dropped});
  WriteFile(folder / "expected.json", expected.dump() + "\n");
  fs::remove(folder / "lock");
  if (!fixture.keeps_first_file) fs::remove(folder / "00000001.mcap");
  if (given != nullptr) WriteFile(folder / files::kRecordedMap, WriteMap(*given));
  return estimation->pipeline().map();
}

}  // namespace
}  // namespace surefoot::testing

int main(int argc, char** argv) try {
  using namespace surefoot::testing;
  using surefoot::WriteMap;
  if (argc != 2) throw std::runtime_error("usage: write_fixtures PREFIX");
  const std::string smoother = "estimator.type=smoother";
  const std::string window = "estimator.window=3";
  const surefoot::logs::SensorSet legs = {.lidar = false, .gps = false};
  const surefoot::logs::SensorSet no_lidar = {.lidar = false};
  const surefoot::sim::WorldKind in = surefoot::sim::WorldKind::kIndoor;
  const surefoot::sim::WorldKind out = surefoot::sim::WorldKind::kOutdoor;
  const std::vector<Fixture> fixtures = {
      {"filter-legs", in, legs, {"contact.source=forces"}, 2, 4, 0, true},
      {"smoother-legs", in, legs, {smoother, window, "estimator.smoothed=lagged"}, 2, 4},
      {"filter-aided", in, {}, {}, 2.2, 4},
      {"smoother-aided-late", in, {}, {smoother, window}, 2.3, 4, 0.25},
      {"filter-independent", in, {}, {"lidar.mode=independent"}, 2.15, 4},
      {"filter-gps-before-alignment", out, no_lidar, {}, 1, 4},
      {"smoother-gps-aligned",
       out,
       no_lidar,
       {smoother, window, "estimator.smoothed=whole_log"},
       3.5,
       5,
       0.25},
      {"filter-gps-and-imu", out, {.legs = false, .lidar = false}, {}, 1.5, 4},
      {"filter-odometry", in, legs, {}, 2, 4, 0, true, AddOutsideOdometry},
      {"filter-mapping", in, {}, {"map.build=true"}, 4.5, 7},
      {"filter-in-map", in, {}, {}, 4.5, 6, 0, false, nullptr, "filter-mapping"},
      {"filter-open-warning", in, legs, {}, kReversedS, 24, 0, false, ReverseAJointAtFirst}};
  std::map<std::string, surefoot::SharedMap> maps;
  for (const Fixture& fixture : fixtures) {
    const auto given = fixture.in_map_of != nullptr ? maps.at(fixture.in_map_of) : nullptr;
    maps[fixture.name] = Write(fixture, given, fs::absolute(std::string(argv[1]) + fixture.name));
  }
  Surveyor surveyor({.map = {.build = true}});
  surveyor.Walk(Hotel(1, 1, 1), VisitRoom(0));
  WriteFile(fs::absolute(std::string(argv[1]) + "room.sfmap"),
            surefoot::WriteMap(*surveyor.Finish()));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
