#include "core/pipeline/sensor_fusion.h"

#include "core/filter/filter.h"
#include "core/pipeline/start_up.h"
#include "core/smoother/smoother.h"

namespace surefoot {
namespace {

// Nothing that carries these sensors on the ground is faster, or has biases so large.
constexpr double kMaxSpeed = 150;
constexpr double kMaxGyroBias = 1;
constexpr double kMaxAccelerometerBias = 5;

// Feet err the same way at every step, so part of the legs' error grows with the distance and not,
// as a Kalman filter assumes, with its root. This share of it is added to what is reported.
constexpr double kLegDrift = 0.01;

// Reported once a sensor is known to be set up wrongly, so that nobody relies on the estimate.
constexpr double kUntrustedVariance = 1e4;

bool Diverged(const Belief& belief) {
  const State& state = belief.state;
  double variance = 0;
  for (const int index : {kRotation, kVelocity, kPosition})
    variance += belief.error.Block(index, index).trace();
  // Written so that a NaN fails.
  return !(state.velocity().norm() < kMaxSpeed && state.gyro_bias.norm() < kMaxGyroBias &&
           state.accelerometer_bias.norm() < kMaxAccelerometerBias && variance >= 0 &&
           std::isfinite(variance + state.position().sum() + state.rotation().sum()));
}

// How far the stance feet seemed to move in a step, on average.
Vector3 FootShift(const Step& step) {
  Vector3 sum = Vector3::Zero();
  int count = 0;
  for (const FootStep& foot : step.feet) {
    if (foot.action != FootAction::kHold) continue;
    sum += foot.interval * foot.velocity;
    ++count;
  }
  return sum / std::max(count, 1);
}

double LegInnovation(const Step& step, const State& predicted) {
  double largest2 = 0;
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const FootStep& foot = step.feet[i];
    if (foot.action != FootAction::kHold || !predicted.stance[i]) continue;
    const Vector3 measured =
        predicted.position() + predicted.rotation() * (foot.position - foot.roll);
    largest2 = std::max(largest2, (measured - predicted.foot(i)).squaredNorm());
  }
  return std::sqrt(largest2);
}

}  // namespace

void SensorFusion::Add(Measurement measurement) {
  std::visit([this](auto& sample) { Screen(std::move(sample)); }, measurement);
  Drain();
}

std::optional<ScanJob> SensorFusion::TakeJob() {
  if (!job_) return std::nullopt;
  return ScanJob{std::make_shared<const ScanWork>(*std::exchange(job_, std::nullopt))};
}

void SensorFusion::Add(ScanResult result) {
  if (estimator_ == nullptr) return;
  const auto start = options_.stopwatch();
  scan_meter_.total += result.work;
  scan_meter_.count += result.dropped ? 0 : 1;
  lidar_.Fuse(std::move(result), *estimator_, leg_track_, legs_.Supported(now()));
  scan_meter_.total += options_.stopwatch() - start;
  Drain();
}

void SensorFusion::Finish() {
  finishing_ = true;
  coasting_ = coasting_ || !had_imu_;
  Drain();
}

Summary SensorFusion::summary() const {
  Summary summary = monitor_.summary();
  summary.estimator_us_per_step = 1e6 * step_meter_.Mean();
  summary.icp_ms_per_scan = 1e3 * scan_meter_.Mean();
  return summary;
}

template <typename Sample>
void SensorFusion::Screen(Sample sample) {
  constexpr Sensor kSensor = std::is_same_v<Sample, ImuSample> ? Sensor::kImu
                             : std::is_same_v<Sample, Scan>    ? Sensor::kLidar
                             : std::is_same_v<Sample, GpsFix>  ? Sensor::kGps
                                                               : Sensor::kLegs;
  const auto in_range = [&] { return sample.stamp <= kMaxStamp && sample.stamp >= -kMaxStamp; };
  if (in_range()) calibration_.Apply(sample);
  if (!in_range()) return monitor_.Reject(kSensor, kNotFinite);
  if (kSensor != Sensor::kImu && !clocks_.Admit(kSensor, sample.stamp)) return;
  coasting_ = coasting_ || clocks_.imu_silent();
  Take(std::move(sample));
}

void SensorFusion::Take(const ImuSample& raw) {
  const ImuInput::Admitted admitted = imu_.Admit(raw);
  if (admitted.clock_jumped) {
    monitor_.CountReset("its clock jumped, or the log started over, so the estimate was reset.");
    ResetInputs(true);
  }
  bool restart = admitted.clock_jumped || !had_imu_;
  for (const ImuSample& sample : admitted.samples) {
    clocks_.HearImu(sample.stamp);
    if (std::exchange(restart, false)) {
      Start(sample.stamp, sample.specific_force);
    } else if (sample.stamp <= now()) {
      monitor_.Drop(Sensor::kImu,
                    "its samples come more than half a second behind the other sensors'. Send "
                    "them as they are measured.");
      coasting_ = false;
      continue;
    } else {
      if (unpublished_) Publish();
      Advance(imu_.MotionTo(sample, now()));
    }
    had_imu_ = true;
    coasting_ = false;
    unpublished_ = true;
    specific_force_ = sample.specific_force;
    monitor_.Heard(Sensor::kImu);
    monitor_.Use(Sensor::kImu);
  }
}

void SensorFusion::Take(Scan scan) {
  const auto start = options_.stopwatch();
  lidar_.Add(std::move(scan));
  scan_meter_.total += options_.stopwatch() - start;
}

void SensorFusion::Drain() {
  while (true) {
    if (estimator_ != nullptr && !Waiting()) Aid();
    if (Waiting() || (coasting_ && lidar_.busy())) return;
    if (unpublished_) Publish();
    if (!coasting_ || !Coast()) break;
  }
  if (estimator_ == nullptr || finished_) return;
  estimator_->TakeSmoothed(finishing_, output_.smoothed);
  if (finishing_) ResetInputs(true);
  finished_ = finishing_;
}

void SensorFusion::Aid() {
  if (finished_) return;
  if (gps_.Fuse(*estimator_, leg_track_)) walked_m_ = 0;
  if (!lidar_.Next() || lidar_.busy()) return;
  const auto start = options_.stopwatch();
  job_ = lidar_.NextJob(*estimator_, track_, !coasting_);
  if (job_) scan_meter_.total += options_.stopwatch() - start;
}

bool SensorFusion::Coast() {
  const std::optional<Stamp> next = Earliest(Earliest(lidar_.Next(), gps_.Next()), legs_.Next());
  if (!next || (estimator_ != nullptr && *next <= now() && next != legs_.Next())) return false;
  // With a LiDAR there is one estimate a scan.
  unpublished_ = next == lidar_.Next() || !monitor_.IsHeard(Sensor::kLidar);
  if (estimator_ == nullptr) {
    Start(*next, std::nullopt);
  } else {
    Advance(imu_.Coast(std::max(*next, now() + Stamp(1))));
  }
  return true;
}

void SensorFusion::Start(Stamp stamp, const std::optional<Vector3>& specific_force) {
  Belief belief = FirstBelief(config_, stamp, specific_force);
  if (estimator_ != nullptr) {
    // Carry on from the last estimate, but claim little about where that was.
    const Pose& last = published_.world_from_body;
    belief.ChangeFrame(
        {YawRotation(YawOf(last.rotation * belief.state.rotation().transpose())), last.position});
    const Vector6 variance = published_.pose_covariance.diagonal().cwiseAbs().array() + 1;
    belief.DoubtPlacement(1, variance.head<3>().cwiseSqrt());
    belief.state.frame = estimator_->Newest().state.frame;
    if (!Diverged(estimator_->Newest())) estimator_->TakeSmoothed(true, output_.smoothed);
    ResetInputs(false);
  } else {
    world_from_body_ = belief.state.WorldFromBody();
    odom_.Start(world_from_body_);
  }
  if (config_.estimator.type == EstimatorType::kSmoother) {
    estimator_ = std::make_unique<Smoother>(belief, config_.estimator, config_.legs);
  } else {
    estimator_ = std::make_unique<Filter>(belief, history_);
  }
  track_.Restart(stamp);
  leg_track_.Restart(stamp);
  monitor_.SetTime(stamp);
  gps_.Expect(legs_.Next().has_value() || lidar_.Next().has_value());
}

void SensorFusion::Advance(const Motion& motion) {
  monitor_.SetTime(motion.stamp);
  const Belief& newest = estimator_->Newest();
  const Pose before = newest.state.WorldFromBody();
  // Without an IMU the corrections are the motion, so only a change of frame is a jump.
  if (before != world_from_body_ && (motion.inertial || newest.state.frame != frame_)) {
    odom_.Absorb(world_from_body_, before);
  }
  frame_ = newest.state.frame;

  State predicted = newest.state;
  const double dt = Predict(motion, predicted).dt;
  const Pose moved = before.Inverse() * predicted.WorldFromBody();
  const Stamp reach = history_ + FromSeconds(2 * kMaxSweepSeconds);
  track_.Advance(motion.stamp, moved, reach);
  step_.motion = motion;
  step_.assumed_velocity = predicted.velocity();
  step_.assumed_velocity_variance = newest.VelocityCovariance().trace();
  legs_.Measure(predicted, track_, step_);
  if (!step_.feet.empty()) leg_innovation_m_ = LegInnovation(step_, predicted);
  leg_track_.Advance(
      motion.stamp,
      {moved.rotation, moved.position - before.rotation.transpose() * FootShift(step_)}, reach);
  gps_.Advance(step_, legs_.Supported(motion.stamp) || monitor_.IsHeard(Sensor::kLidar));

  const auto start = options_.stopwatch();
  estimator_->Advance(step_);
  step_meter_.total += options_.stopwatch() - start;
  ++step_meter_.count;

  if (ResetIfDiverged()) return;
  world_from_body_ = estimator_->Newest().state.WorldFromBody();
  odom_.Follow(moved, dt, world_from_body_);
  if (legs_.Supported(motion.stamp) && !monitor_.IsHeard(Sensor::kLidar))
    walked_m_ += moved.position.norm();
}

bool SensorFusion::ResetIfDiverged() {
  if (!Diverged(estimator_->Newest())) return false;
  monitor_.CountReset("the estimate diverged and was reset. Check the IMU's units and mounting.");
  Start(now(), specific_force_);
  return true;
}

void SensorFusion::Publish() {
  unpublished_ = false;
  ResetIfDiverged();
  const Belief& belief = estimator_->Newest();
  const State& state = belief.state;
  Estimate& estimate = published_;
  estimate.stamp = state.stamp;
  estimate.world_from_body = state.WorldFromBody();
  estimate.odom_from_body = odom_.pose();
  estimate.velocity = state.velocity();
  estimate.angular_velocity = state.angular_velocity;
  estimate.gyro_bias = state.gyro_bias;
  estimate.accelerometer_bias = state.accelerometer_bias;
  estimate.pose_covariance = belief.PoseCovariance();
  estimate.pose_covariance.diagonal().head<3>().array() += Square(kLegDrift * walked_m_);
  estimate.velocity_covariance = belief.VelocityCovariance();
  if (monitor_.untrusted()) {
    estimate.pose_covariance.diagonal().array() += kUntrustedVariance;
    estimate.velocity_covariance.diagonal().array() += kUntrustedVariance;
  }
  estimate.gyro_bias_covariance = belief.error.Block(kGyroBias, kGyroBias);
  estimate.accelerometer_bias_covariance =
      belief.error.Block(kAccelerometerBias, kAccelerometerBias);
  estimate.foot_count = state.feet();
  for (int i = 0; i < state.feet(); ++i) estimate.feet[i] = legs_.state(i);
  estimate.leg_innovation_m = leg_innovation_m_;
  estimate.frame = state.frame;
  estimate.earth_aligned = gps_.aligned();
  estimate.geodetic = gps_.ToGeodetic(estimate.world_from_body.position);
  monitor_.Describe(estimate.health);
  output_.estimates.push_back(estimate);
}

void SensorFusion::ResetInputs(bool clock) {
  legs_.Reset(clock);
  lidar_.Reset(clock);
  gps_.Reset(clock);
}

}  // namespace surefoot
