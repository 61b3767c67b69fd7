#include "core/pipeline/navigator.h"

#include "core/filter/filter.h"
#include "core/model/start_up.h"
#include "core/smoother/smoother.h"

namespace surefoot {
namespace {

// Nothing that carries these sensors on the ground is faster, or has biases so large.
constexpr double kMaxSpeed = 150;
constexpr double kMaxGyroBias = 1;
constexpr double kMaxAccelerometerBias = 5;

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

// Far enough back to deskew the oldest scan that can still be fused.
DeadReckoning TrackFor(const Config& config) {
  return DeadReckoning(FromSeconds(config.estimator.history) + FromSeconds(2 * kMaxSweepSeconds));
}

}  // namespace

Navigator::Navigator(const Config& config, const Stopwatch& stopwatch, Sensors& sensors,
                     Monitor& monitor, Output& output)
    : config_(config),
      stopwatch_(stopwatch),
      sensors_(sensors),
      monitor_(monitor),
      output_(output),
      reckoning_{TrackFor(config), TrackFor(config)} {}

void Navigator::Start(Stamp stamp, const std::optional<Vector3>& specific_force) {
  Belief belief = FirstBelief(config_, stamp, specific_force);
  if (estimator_ != nullptr) {
    // Carry on from the last estimate, but claim little about where that was.
    belief.ChangeFrame(
        {YawRotation(YawOf(published_.rotation * belief.state.rotation().transpose())),
         published_.position});
    const Vector6 variance = published_covariance_.diagonal().cwiseAbs().array() + 1;
    belief.DoubtPlacement(1, variance.head<3>().cwiseSqrt());
    belief.state.frame = estimator_->Newest().state.frame;
    if (!Diverged(estimator_->Newest())) PublishSmoothed(true);
    sensors_.Reset(false);
  } else {
    world_from_body_ = belief.state.WorldFromBody();
    odom_.Start(world_from_body_);
  }
  MakeEstimator(belief);
  if (specific_force) specific_force_ = specific_force;
  reckoning_.predicted.Restart(stamp);
  reckoning_.on_feet.Restart(stamp);
  reckoning_.supported = false;
  monitor_.SetTime(stamp);
  sensors_.gps.Expect(sensors_.legs.Next() || sensors_.lidar.Next());
}

void Navigator::MakeEstimator(const Belief& belief) {
  if (config_.estimator.type == EstimatorType::kSmoother) {
    estimator_ = std::make_unique<Smoother>(belief, config_.estimator, config_.legs);
  } else {
    estimator_ = std::make_unique<Filter>(belief, FromSeconds(config_.estimator.history));
  }
}

void Navigator::Advance(const Motion& motion) {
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
  reckoning_.predicted.Advance(motion.stamp, moved);
  step_.motion = motion;
  step_.assumed_velocity = predicted.velocity();
  step_.assumed_velocity_variance = newest.VelocityCovariance().trace();
  for (SensorInput* input : sensors_.aids()) input->Measure(predicted, reckoning_, step_);

  const Stamp start = stopwatch_();
  estimator_->Advance(step_);
  meter_.total += stopwatch_() - start;
  ++meter_.count;

  if (!ResetIfDiverged()) {
    world_from_body_ = estimator_->Newest().state.WorldFromBody();
    odom_.Follow(moved, dt, world_from_body_);
  }
  if (motion.inertial) specific_force_ = motion.specific_force;
}

void Navigator::Fuse(bool inertial) {
  if (estimator_ == nullptr) return;
  reckoning_.inertial = inertial;
  for (SensorInput* input : sensors_.aids()) input->Fuse(*estimator_, reckoning_);
}

void Navigator::Add(ScanResult result) {
  if (estimator_ != nullptr) sensors_.lidar.Add(std::move(result), *estimator_, reckoning_);
}

bool Navigator::ResetIfDiverged() {
  if (!Diverged(estimator_->Newest())) return false;
  monitor_.CountReset("the estimate diverged and was reset. Check the IMU's units and mounting.");
  Start(*now(), specific_force_);
  return true;
}

void Navigator::Publish() {
  if (!std::exchange(promised_, false)) return;
  ResetIfDiverged();
  const Belief& belief = estimator_->Newest();
  const State& state = belief.state;
  Estimate& estimate = output_.estimates.emplace_back();
  estimate.stamp = state.stamp;
  estimate.world_from_body = state.WorldFromBody();
  estimate.odom_from_body = odom_.pose();
  estimate.velocity = state.velocity();
  estimate.angular_velocity = state.angular_velocity;
  estimate.gyro_bias = state.gyro_bias;
  estimate.accelerometer_bias = state.accelerometer_bias;
  estimate.pose_covariance = belief.PoseCovariance();
  estimate.velocity_covariance = belief.VelocityCovariance();
  estimate.gyro_bias_covariance = belief.error.Block(kGyroBias, kGyroBias);
  estimate.accelerometer_bias_covariance =
      belief.error.Block(kAccelerometerBias, kAccelerometerBias);
  estimate.frame = state.frame;
  for (const SensorInput* input : sensors_.aids()) input->Describe(reckoning_, estimate);
  if (monitor_.untrusted()) {
    estimate.pose_covariance.diagonal().array() += kUntrustedVariance;
    estimate.velocity_covariance.diagonal().array() += kUntrustedVariance;
  }
  monitor_.Describe(estimate.health);
  published_ = estimate.world_from_body;
  published_covariance_ = estimate.pose_covariance;
}

void Navigator::HandOver(Fields fields) {
  bool started = estimator_ != nullptr;
  fields("started", started);
  if (started && fields.reading()) MakeEstimator(Belief());
  if (started) fields("estimator", *estimator_);
  fields("reckoning", reckoning_);
  fields("odom", odom_);
  fields("world_from_body", world_from_body_);
  fields("frame", frame_);
  fields("specific_force", specific_force_);
  fields("promised", promised_);
  fields("published", published_);
  fields("published_covariance", published_covariance_);
  fields("time", meter_);
}

}  // namespace surefoot
