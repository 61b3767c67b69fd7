#include "core/lidar/lidar_input.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/model_averaging.h"

namespace surefoot::lidar {
namespace {

// More than fit in the history at 20 Hz.
constexpr size_t kCapacity = 32;
constexpr size_t kMaxWaitingPoints = 16'000'000;

// Enough to follow the jolts of a trot through one sweep.
constexpr int kPathPoses = 21;

constexpr int kScansToGiveWay = 4;
constexpr double kGivingWayRate = 0.01;
constexpr double kGivingWayForce = 0.05;

// A simulator at rest may repeat a scan. A LiDAR that has moved this far may not.
constexpr double kStaleM = 0.01;

// A scan without per-point time is smeared by a walk, and may be stamped anywhere in its sweep.
constexpr double kSmearM = 0.03;
constexpr double kWalkingSpeed = 3;

// How well a scan's own motion predicts the next, on legs.
constexpr double kOwnTranslationStd = 0.05;
constexpr double kOwnRotationStd = 0.02;
// How far a suspect may have led the estimate astray before it was noticed.
constexpr double kAstrayM = 0.2;
constexpr double kAstrayTilt = 0.01;
constexpr double kAstrayWithoutLegs = 3;
constexpr double kAstrayYawPerM = 0.2;
// A map that was deskewed with stamps this far out is given up.
constexpr double kSmearingSlipS = 0.01;

constexpr const char* kTooLate =
    "a scan came later than estimator.history allows. Check its clock, or raise that.";

double LargestStd(const Matrix3& covariance) {
  return std::sqrt(std::max(0., covariance.diagonal().maxCoeff()));
}

Vector6 MeanTwist(const Sweep& sweep, const model::DeadReckoning& track) {
  const Stamp begin = std::min(sweep.begin, sweep.end - std::chrono::milliseconds(50));
  const Pose motion = track.At(begin).Inverse() * track.At(sweep.end);
  return (Vector6() << lie::LogSo3(motion.rotation), motion.position).finished() /
         Seconds(sweep.end - begin);
}

}  // namespace

LidarInput::LidarInput(const Config& config, const robot::ArticulatedExtrinsics& mounts, bool live,
                       const Stopwatch& stopwatch, health::Monitor& monitor, Output& output)
    : config_(config.lidar),
      articulation_(mounts),
      live_(live),
      stopwatch_(stopwatch),
      monitor_(monitor),
      output_(output),
      scans_(Sensor::kLidar, kCapacity, monitor),
      check_(config, monitor),
      extrinsics_(config) {
  config_.send_points |= config.map != MapConfig();
}

void LidarInput::Add(Scan scan) {
  const Stamp start = stopwatch_();
  const Sweep sweep = CleanScan(config_, scan);
  if (sweep.begin == sweep.end && !scan.points.empty()) {
    smeared_ = true;
    monitor_.Warn(
        "lidar: scans have no per-point time, so they cannot be deskewed. Turn it on in the driver "
        "if the robot moves fast.");
  }
  size_t points = scan.points.size();
  for (size_t i = 0; i < scans_.size(); ++i) points += scans_[i].scan.points.size();
  while (points > kMaxWaitingPoints && !scans_.empty()) {
    points -= scans_.Pop().scan.points.size();
    monitor_.Drop(Sensor::kLidar, "too many of its points wait for the IMU. Thin the scans.");
  }
  scans_.Push({sweep.middle(), sweep, std::move(scan)});
  meter_.total += stopwatch_() - start;
}

void LidarInput::Measure(const model::Belief& /*before*/, const model::State& /*predicted*/,
                         model::Reckoning& reckoning, model::Step& step) {
  check_.Follow(reckoning, step.stamp());
  if (weakened_ >= kScansToGiveWay && reckoning.mapped_until > step.stamp() &&
      check_.standing() == LidarCheck::Standing::kGood) {
    // Scans that keep pulling one way show an IMU that is worse than it claims, or whose bias has
    // changed.
    step.motion.gyro_noise2 += Square(kGivingWayRate);
    step.motion.gyro_bias_walk2 += Square(kGivingWayRate);
    step.motion.accelerometer_noise2 += Square(kGivingWayForce);
    step.motion.accelerometer_bias_walk2 += Square(kGivingWayForce);
  }
  if (reckoning.mapped_until < step.stamp()) reckoning.ground_speed = 0;
}

void LidarInput::Describe(const model::Reckoning& reckoning, Estimate& estimate) const {
  if (smeared_ && reckoning.supported)
    estimate.pose_covariance.diagonal().head<3>().array() += Square(kSmearM);
}

void LidarInput::Fuse(model::Estimator& estimator, model::Reckoning& reckoning) {
  if (scans_.empty() || busy()) return;
  const Stamp start = stopwatch_();
  job_ = NextJob(estimator, reckoning);
  if (job_) meter_.total += stopwatch_() - start;
}

std::optional<ScanJob> LidarInput::TakeJob() {
  if (!job_) return std::nullopt;
  return ScanJob{std::make_shared<const ScanWork>(*std::exchange(job_, std::nullopt))};
}

void LidarInput::Add(ScanResult result, model::Estimator& estimator, model::Reckoning& reckoning) {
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
  const Pose reckoned = track.At(scan.stamp);
  if (std::exchange(print_, print) != print || points.empty()) reckoned_at_print_ = reckoned;
  if (ToTwist(reckoned_at_print_.Inverse() * reckoned).norm() < kStaleM) return false;
  monitor_.Reject(Sensor::kLidar,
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
           (inertial ? scans_[i].sweep.end : scans_[i].stamp) + check_.offset() <= now;
  };
  while (!out_ && ready(0)) {
    // A short hiccup is caught up with; a backlog would only make every later scan late.
    const bool overtaken = live_ && ready(2);
    Waiting next = scans_.Pop();
    next.Shift(check_.offset());
    std::optional<model::Belief> belief = overtaken ? std::nullopt : estimator.At(next.stamp);
    if (!belief) {
      monitor_.Drop(Sensor::kLidar, overtaken ? kNoTime : odometry_ ? kTooLate : "");
      continue;
    }
    if (inertial && IsStale(next, reckoning.on_feet)) continue;
    const bool excluded =
        check_.standing() == LidarCheck::Standing::kSuspect && reckoning.supported && inertial;
    // At a walk, a robot that loses its IMU keeps its map: deskewing by the last scan's motion, as
    // independent odometry does, feeds on its rocking.
    const bool keeps_map = belief->state.velocity().norm() < kWalkingSpeed &&
                           odometry_ != nullptr && mode_ == LidarMode::kAided &&
                           config_.mode == mode_;
    const LidarMode mode = excluded                ? LidarMode::kAided
                           : inertial || keeps_map ? config_.mode
                                                   : LidarMode::kIndependent;
    const double slip_s =
        std::abs(Seconds(check_.offset() - std::exchange(fused_offset_, check_.offset())));
    if (slip_s > 0) extrinsics_.RestartClock();
    // What was learnt of the extrinsics with stamps so far out is worthless.
    if (excluded || slip_s > kSmearingSlipS) extrinsics_.Restart();
    if (last_fused_ && (excluded || slip_s > 0)) {
      // It has led the estimate so far, and by its stamps that lagged as much as they did.
      const double astray = excluded ? kAstrayM + check_.Astray()
                                     : slip_s * (belief->state.velocity().norm() + kAstrayM) *
                                           (reckoning.supported ? 1 : kAstrayWithoutLegs);
      belief->InflatePoseCovariance(kAstrayYawPerM * astray, Vector3::Constant(astray));
      if (excluded || slip_s > kSmearingSlipS) {
        belief->InflateMotionCovariance(kAstrayTilt, 0);
        belief->error.AddNoise<3>(model::kAccelerometerBias,
                                  Square(kAstrayTilt * kStandardGravity) * Matrix3::Identity());
      }
      estimator.Restart(*belief);
      if (excluded) monitor_.Distrust();
    }
    if (odometry_ == nullptr || mode != mode_ || excluded != excluded_ || slip_s > kSmearingSlipS) {
      odometry_ = LidarOdometry::Create(config_, mode);
      mode_ = mode;
      excluded_ = excluded;
      last_fused_.reset();
      own_pose_.reset();
    }
    out_ = {next.stamp,      inertial,
            false,           Seconds(next.sweep.end - next.sweep.begin),
            check_.offset(), MeanTwist(next.sweep, reckoning.predicted)};
    ScanWork work = {odometry_, std::move(next.scan), next.sweep,
                     excluded ? OwnPrior(*belief)
                              : PriorFor(inertial ? next.sweep : Sweep{next.stamp, next.stamp},
                                         *belief, reckoning.predicted)};
    work.swing = SwingOver(next.sweep, work.prior.body_from_lidar);
    return work;
  }
  return std::nullopt;
}

std::vector<Pose> LidarInput::SwingOver(const Sweep& sweep, const Pose& body_from_lidar) const {
  std::vector<Pose> swing;
  const int count = !articulation_.moves(Sensor::kLidar) ? 0
                    : sweep.end > sweep.begin            ? kPathPoses
                                                         : 1;
  for (int i = 0; i < count; ++i) {
    const Stamp stamp = sweep.begin + (sweep.end - sweep.begin) * i / (kPathPoses - 1);
    swing.push_back(body_from_lidar.Inverse() * articulation_.Swing(Sensor::kLidar, stamp) *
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
  MotionPrior prior = {.map_from_body = own_pose_,
                       .position_std = kOwnTranslationStd,
                       .rotation_std = kOwnRotationStd,
                       .up = belief.state.rotation().row(2),
                       .body_from_lidar = config_.body_from_lidar};
  if (prior.map_from_body) prior.map_from_body->position += own_step_;
  return prior;
}

MotionPrior LidarInput::PriorFor(const Sweep& sweep, const model::Belief& belief,
                                 const model::DeadReckoning& track) const {
  MotionPrior prior = {.body_from_lidar = extrinsics_.body_from_lidar()};
  const model::State& state = belief.state;
  prior.up = state.rotation().row(2);
  prior.velocity_std = LargestStd(belief.VelocityCovariance());
  if (last_fused_ && state.Find(kLidarMap) != nullptr) {
    const model::Belief averaged = model::ModelAverage(belief);
    prior.map_from_body = averaged.state.Find(kLidarMap)->value.Inverse() *
                          averaged.state.LocalPoseAt(sweep.middle());
    // The uncertainty relative to the map is that of a scan's prediction.
    const model::Rows rows =
        model::Observe({model::MapPose{.map = kLidarMap,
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
  archive.Lasting("check", check_);
  archive.Lasting("bracket", extrinsics_);
  archive.Lasting("fused_offset", fused_offset_);
  archive.Transient(mode_, job_, out_, last_fused_, excluded_, own_pose_, own_step_, weakened_,
                    map_started_, smeared_, print_, reckoned_at_print_);
  if (archive.upgrading() && due) scans_.PutBack(*due);
}

}  // namespace surefoot::lidar
