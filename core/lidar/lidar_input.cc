#include "core/lidar/lidar_input.h"

#include <cmath>

#include "core/base/sections.h"
#include "core/lie/so3.h"
#include "core/model/model_averaging.h"

namespace surefoot::lidar {
namespace {

// At 30 Hz, more than come in the 3 s by which a clock may be ahead before it is taken for another.
constexpr size_t kCapacity = 100;
constexpr size_t kMaxWaitingPoints = 16'000'000;

// Enough to follow the jolts of a trot through one sweep.
constexpr int kPathPoses = 21;

// A simulator at rest may repeat a scan. A LiDAR that has moved this far may not.
constexpr double kStaleM = 0.01;

// A scan that the gyro does not deskew is smeared by a walk, and lags by part of its sweep.
constexpr double kSmearM = 0.03;
constexpr double kWalkingSpeed = 3;

// How well a scan's own motion predicts the next, on legs.
constexpr double kOwnTranslationStd = 0.05;
constexpr double kOwnRotationStd = 0.02;

constexpr const char* kTooLate =
    "a scan came later than estimator.history allows. Check its clock, or raise that.";

double LargestStd(const Matrix3& covariance) {
  return std::sqrt(std::max(0., covariance.diagonal().maxCoeff()));
}

// A depth camera gives no times, since it takes all its points at once. A narrow view tells it from
// a spinning LiDAR, but not from a solid-state one, so the main LiDAR is never taken for a camera.
bool IsTimed(Sensor sensor, const Scan& scan, const Sweep& sweep) {
  return sweep.end > sweep.begin || (sensor != Sensor::kLidar && HasNarrowView(scan.points));
}

Vector6 MeanTwist(const Sweep& sweep, const model::DeadReckoning& track) {
  const Stamp begin = std::min(sweep.begin, sweep.end - std::chrono::milliseconds(50));
  const Pose motion = track.At(begin).Inverse() * track.At(sweep.end);
  return (Vector6() << lie::LogSo3(motion.rotation), motion.position).finished() /
         Seconds(sweep.end - begin);
}

}  // namespace

LidarInput::LidarInput(const Config& config, Sensor sensor,
                       const robot::ArticulatedExtrinsics& mounts, bool live,
                       const Stopwatch& stopwatch, integrity::Integrity& integrity,
                       health::Monitor& monitor, Output& output)
    : sensor_(sensor),
      map_block_(model::BlockId::Named(std::string(base::kSensorNames[sensor]) + ".map",
                                       model::BlockKind::kFrame)),
      config_(base::LidarConfigOf(config, sensor)),
      articulation_(mounts),
      live_(live),
      with_clouds_(config.output.clouds || config.terrain.enabled),
      stopwatch_(stopwatch),
      integrity_(integrity),
      monitor_(monitor),
      output_(output),
      scans_(sensor_, kCapacity, monitor),
      clock_(config, sensor, monitor),
      extrinsics_(config, sensor) {
  config_.send_points |= config.lidar.send_points || config.map.in_use();
}

void LidarInput::Add(Scan scan) {
  const Stamp start = stopwatch_();
  const Sweep sweep = CleanScan(config_, scan);
  if (!scan.points.empty()) {
    const bool timed = IsTimed(sensor_, scan, sweep);
    smeared_ = smeared_ || !timed;
    monitor_.OpenWhile(
        !timed, sensor_, health::Kind::kNoPointTime,
        "scans have no per-point time, so they cannot be deskewed. Turn it on in the "
        "driver if the robot moves fast.");
  }
  size_t points = scan.points.size();
  for (size_t i = 0; i < scans_.size(); ++i) points += scans_[i].scan.points.size();
  while (points > kMaxWaitingPoints && !scans_.empty()) {
    points -= scans_.Pop().scan.points.size();
    monitor_.Drop(sensor_, health::Kind::kOverload,
                  "too many of its points wait for the IMU. Thin the scans.");
  }
  sweep_end_ = sweep.end - scan.stamp;
  scans_.Push({sweep.middle(), sweep, std::move(scan)});
  meter_.total += stopwatch_() - start;
}

void LidarInput::ShareClock(timing::ClockWatch& clocks) {
  if (!clock_.Share(clocks, sweep_end_)) return;
  Reset(true);
  diagnosis_.ForgetScans();
  integrity_.Pardon(sensor_);
}

void LidarInput::Describe(const model::Reckoning& /*reckoning*/, Estimate& estimate) const {
  if ((smeared_ || config_.mode == LidarMode::kIndependent) && monitor_.Used(sensor_) &&
      integrity_.Holds(Sensor::kLegs))
    estimate.pose_covariance.diagonal().head<3>().array() += Square(kSmearM);
}

void LidarInput::Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) {
  if (scans_.empty() || busy()) return;
  const Stamp start = stopwatch_();
  job_ = NextJob(estimator, reckoning);
  if (job_) meter_.total += stopwatch_() - start;
}

std::optional<ScanJob> LidarInput::TakeJob() {
  if (!job_) return std::nullopt;
  return ScanJob{std::make_shared<const ScanWork>(*std::exchange(job_, std::nullopt))};
}

void LidarInput::Add(ScanResult result, model::Estimator& estimator,
                     const model::Reckoning& reckoning) {
  const Stamp start = stopwatch_();
  meter_.total += result.work;
  meter_.count += result.dropped ? 0 : 1;
  Take(std::move(result), estimator, reckoning);
  meter_.total += stopwatch_() - start;
}

bool LidarInput::IsStale(const Waiting& scan, const model::DeadReckoning& track) {
  const std::vector<ScanPoint>& points = scan.scan.points;
  double print = 0;
  for (size_t i = 0; i < points.size(); i += points.size() / 16 + 1)
    print += points[i].x + points[i].y;
  // A point at arm's length shows a turn as well.
  const Vector3 place = track.At(scan.stamp) * Vector3(5, 0, 0);
  if (points.empty() || staleness_.MovedSinceNew(print, place) < kStaleM) return false;
  monitor_.Reject(sensor_, health::Kind::kFrozen,
                  "it repeats its last scan while the robot moves, so those scans are left out. "
                  "Check its driver.");
  return true;
}

std::optional<ScanWork> LidarInput::NextJob(model::Estimator& estimator,
                                            const model::Reckoning& reckoning) {
  const bool inertial = reckoning.inertial;
  const Stamp now = estimator.Newest().state.stamp;
  const auto ready = [&](size_t i) {
    return i < scans_.size() &&
           (inertial ? scans_[i].sweep.end : scans_[i].stamp) + clock_.offset() <= now;
  };
  while (!out_ && ready(0)) {
    // A short hiccup is caught up with; a backlog would only make every later scan late.
    const bool overtaken = live_ && ready(2);
    Waiting next = scans_.Pop();
    next.Shift(clock_.offset());
    std::optional<model::Belief> belief = overtaken ? std::nullopt : estimator.At(next.stamp);
    if (!belief) {
      overtaken ? monitor_.Drop(sensor_, health::Kind::kOverload, kNoTime)
                : monitor_.Drop(sensor_, health::Kind::kLate, odometry_ ? kTooLate : "");
      continue;
    }
    if (inertial && IsStale(next, reckoning.on_feet)) continue;
    ChooseOdometry(*belief, inertial);
    out_ = {.stamp = next.stamp,
            .inertial = inertial,
            .unaided = unaided_,
            .sweep = next.sweep.end - next.sweep.begin,
            .timed = IsTimed(sensor_, next.scan, next.sweep),
            .narrow = HasNarrowView(next.scan.points),
            .offset = clock_.offset(),
            .twist = MeanTwist(next.sweep, reckoning.predicted)};
    ScanWork work = {odometry_, std::move(next.scan), next.sweep,
                     unaided_ ? OwnPrior(*belief)
                              : PriorFor(inertial ? next.sweep : Sweep{next.stamp, next.stamp},
                                         *belief, reckoning.predicted)};
    work.prior.with_points |= config_.send_points;
    work.with_cloud = with_clouds_;
    work.swing = SwingOver(next.sweep, work.prior.body_from_lidar);
    return work;
  }
  return std::nullopt;
}

void LidarInput::ChooseOdometry(const model::Belief& belief, bool inertial) {
  const bool unaided = integrity_.Excludes(sensor_) ||
                       (integrity_.standing(sensor_) == integrity::Standing::kNeeded &&
                        integrity_.DisputesRotation(sensor_));
  // At a walk, a robot that loses its IMU keeps its map: deskewing by the last scan's motion, as
  // independent odometry does, feeds on its rocking.
  const bool keeps_map = belief.state.velocity().norm() < kWalkingSpeed && odometry_ != nullptr &&
                         mode_ == LidarMode::kAided && config_.mode == mode_;
  const LidarMode mode = unaided                 ? LidarMode::kAided
                         : inertial || keeps_map ? config_.mode
                                                 : LidarMode::kIndependent;
  if (odometry_ != nullptr && mode == mode_ && unaided == unaided_) return;
  if (unaided) extrinsics_.Guard(true);
  odometry_ = LidarOdometry::Create(config_, mode);
  mode_ = mode;
  unaided_ = unaided;
  last_fused_.reset();
  last_seen_.reset();
}

std::vector<Pose> LidarInput::SwingOver(const Sweep& sweep, const Pose& body_from_lidar) const {
  std::vector<Pose> swing;
  const int count = !articulation_.moves(sensor_) ? 0 : sweep.end > sweep.begin ? kPathPoses : 1;
  for (int i = 0; i < count; ++i) {
    const Stamp stamp = sweep.begin + (sweep.end - sweep.begin) * i / (kPathPoses - 1);
    swing.push_back(body_from_lidar.Inverse() * articulation_.Swing(sensor_, stamp) *
                    body_from_lidar);
  }
  return swing;
}

size_t LidarInput::HeldBytes() const {
  // A job may be changing the map, so that is counted at its usual size outdoors.
  constexpr size_t kMapBytes = size_t{16} << 20;
  size_t bytes = odometry_ != nullptr ? kMapBytes : 0;
  for (size_t i = 0; i < scans_.size(); ++i)
    bytes += scans_[i].scan.points.capacity() * sizeof(ScanPoint);
  return bytes;
}

MotionPrior LidarInput::OwnPrior(const model::Belief& belief) const {
  MotionPrior prior = {.position_std = kOwnTranslationStd,
                       .rotation_std = kOwnRotationStd,
                       .up = belief.state.rotation().row(2),
                       .body_from_lidar = config_.body_from_lidar};
  if (last_seen_)
    prior.map_from_body = {last_seen_->pose.rotation, last_seen_->pose.position + last_step_};
  return prior;
}

MotionPrior LidarInput::PriorFor(const Sweep& sweep, const model::Belief& belief,
                                 const model::DeadReckoning& track) const {
  MotionPrior prior = {.body_from_lidar = extrinsics_.body_from_lidar()};
  const model::State& state = belief.state;
  prior.up = state.rotation().row(2);
  prior.velocity_std = LargestStd(belief.VelocityCovariance());
  if (last_fused_ && state.Find(map_block_) != nullptr) {
    const model::Belief averaged = model::ModelAverage(belief);
    prior.map_from_body = averaged.state.Find(map_block_)->value.Inverse() *
                          averaged.state.LocalPoseAt(sweep.middle());
    // The uncertainty relative to the map is that of a scan's prediction.
    const model::Rows rows =
        model::Observe({model::MapPose{.map = map_block_,
                                       .stamp = sweep.middle(),
                                       .map_from_body = *prior.map_from_body,
                                       .sqrt_information = Matrix6::Identity(),
                                       .extrinsics = extrinsics_.InUse(Vector6::Zero())}},
                       state);
    for (size_t i = 0; i < rows.size(); ++i) {
      double& std = i < 3 ? prior.rotation_std : prior.position_std;
      std = std::max(
          std, std::sqrt(std::abs(rows[i].jacobian.dot(belief.error.Times(rows[i].jacobian)))));
    }
  }
  if (sweep.end > sweep.begin) {
    const Pose middle_from_track = track.At(sweep.middle()).Inverse();
    prior.path.clear();
    for (int i = 0; i < kPathPoses; ++i) {
      prior.path.push_back(middle_from_track * track.At(sweep.begin + (sweep.end - sweep.begin) *
                                                                          i / (kPathPoses - 1)));
    }
  }
  return prior;
}

void LidarInput::Reset(bool clock) {
  odometry_.reset();
  last_fused_.reset();
  last_seen_.reset();
  if (out_) out_->stale = true;
  if (clock) scans_.Clear();
}

void LidarInput::Maps::Serialize(base::Archive archive) {
  const auto carry = [&](std::shared_ptr<LidarOdometry>& odometry) {
    std::optional<LidarMode> mode;
    if (odometry != nullptr) mode = odometry->mode();
    archive.Transient(mode);
    if (!mode) return;
    if (odometry == nullptr) odometry = LidarOdometry::Create(config, *mode);
    archive.Transient(*odometry);
  };
  bool same = of_job == current;
  archive.Transient(same);
  carry(current);
  if (same) {
    of_job = current;
  } else {
    carry(of_job);
  }
}

void LidarInput::Serialize(base::Archive archive) {
  // A job does not outlast an upgrade, so its scan is also kept as one that waits.
  std::optional<Waiting> due;
  if (job_) {
    due = {job_->sweep.middle(), job_->sweep, job_->scan};
    due->Shift(-out_->offset);
  }
  archive.Lasting("scans", scans_);
  archive.Lasting("due", due);
  archive.Lasting("time", meter_);
  archive.Lasting("check", clock_);
  archive.Lasting("bracket", extrinsics_);
  archive.Transient(diagnosis_, mode_, job_, out_, last_fused_, unaided_, last_seen_,
                    last_extrinsics_, last_step_, undiagnosed_scans_, diagnosed_at_, beside_imu_,
                    misfit_, map_started_, map_extrinsics_, smeared_, staleness_, last_rejected_,
                    sweep_end_);
  if (archive.upgrading() && due) scans_.PutBack(*due);
}

}  // namespace surefoot::lidar
