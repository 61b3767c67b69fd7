// How the Navigator's belief becomes the estimates that users get.
#include "core/pipeline/navigator.h"

namespace surefoot::pipeline {
namespace {

// Reported once a sensor is known to be set up wrongly, so that nobody relies on the estimate.
constexpr double kUntrustedVariance = 1e4;

// A controller can do nothing with a velocity whose deviation is larger.
constexpr double kMostVelocityStd = 0.5;

}  // namespace

bool Navigator::Due(Stamp stamp) {
  if (config_.output.rate == 0) return true;
  const int64_t period = stamp / FromSeconds(1 / config_.output.rate);
  return std::exchange(period_, period) != period;
}

void Navigator::WatchValidity(const Estimate& estimate) {
  const health::Subject whole = health::Subject::Estimate();
  const auto unknown = [&](health::Kind kind, double variance, double most_std) {
    // With some hysteresis.
    return variance > Square(most_std) * (monitor_.IsOpen(whole, kind) ? 1 : 2);
  };
  const bool has_imu = monitor_.Used(Sensor::kImu);
  const bool coasts = reckoning_.guessed_at == now() && !step_.motion.inertial;
  if (coasts || !has_imu) {
    // Once there has been an IMU, a controller expects a velocity as quick as the IMU's.
    monitor_.Open(whole, health::Kind::kTiltUnknown, "without an IMU the vertical is not known.",
                  has_imu ? health::Spoils::kTiltAndVelocity : health::Spoils::kTilt);
  } else {
    // A wrong tilt turns gravity into motion.
    const double variance = estimate.pose_covariance.diagonal().segment<2>(3).maxCoeff();
    monitor_.OpenWhile(unknown(health::Kind::kTiltUnknown, variance, integrity::kMostTiltStd),
                       whole, health::Kind::kTiltUnknown, "the vertical is not known yet.",
                       health::Spoils::kAll);
  }
  // An uncertain heading widens it in the world if the legs give it, and in the body if fixes do.
  const double velocity_variance = std::min(estimate.body_velocity_covariance.diagonal().maxCoeff(),
                                            estimate.velocity_covariance.diagonal().maxCoeff());
  monitor_.OpenWhile(unknown(health::Kind::kVelocityUnknown, velocity_variance, kMostVelocityStd),
                     whole, health::Kind::kVelocityUnknown, "the velocity is not known yet.",
                     health::Spoils::kVelocity);
  const bool held = coasts ? integrity_.PosesHold() || integrity_.FixesHold() : integrity_.Aided();
  monitor_.OpenWhile(!held, whole, health::Kind::kUnaided,
                     coasts
                         ? "there is no IMU, and no scan, fix or outside pose holds the estimate."
                         : "no foot, scan, fix or outside pose holds the IMU, so it drifts.",
                     coasts ? health::Spoils::kAll : health::Spoils::kAllButTilt);
}

void Navigator::Publish() {
  if (!std::exchange(promised_, false)) return;
  ResetIfDiverged();
  const model::Belief& belief = ModelAveraged();
  const model::State& state = belief.state;
  const StampedPose sent = state.AsSent();
  // A new start after a fall takes the heading from before it.
  if (!sensors_.imu.tumbling()) published_.rotation = sent.pose.rotation;
  published_.position = sent.pose.position;
  Perceive(sent.stamp);
  if (!Due(sent.stamp)) return;

  Estimate& estimate = output_.estimates.emplace_back();
  estimate.stamp = sent.stamp;
  estimate.world_from_body = sent.pose;
  estimate.odom_from_body = odom_.pose();
  estimate.velocity = state.velocity();
  estimate.angular_velocity = state.angular_velocity;
  estimate.gyro_bias = state.gyro_bias;
  estimate.accelerometer_bias = state.accelerometer_bias;
  estimate.pose_covariance = belief.PoseCovariance();
  const Matrix3 velocity_covariance = estimate.velocity_covariance = belief.VelocityCovariance();
  estimate.gyro_bias_covariance = belief.error.Block(model::kGyroBias, model::kGyroBias);
  estimate.accelerometer_bias_covariance =
      belief.error.Block(model::kAccelerometerBias, model::kAccelerometerBias);
  estimate.frame = state.frame;
  estimate.velocity_covariance += integrity_.UnseenVelocityCovariance();
  sensors_.mounts.DescribeBase(state.stamp, estimate);
  for (const model::SensorInput* input : sensors_.aids()) input->Describe(reckoning_, estimate);
  sensors_.Describe(estimate.calibration);
  // The invariant error of the velocity is already free of the heading's.
  estimate.body_velocity_covariance = state.rotation().transpose() *
                                      (belief.error.Block(model::kVelocity, model::kVelocity) +
                                       estimate.velocity_covariance - velocity_covariance) *
                                      state.rotation();
  WatchValidity(estimate);
  if (const double lag = state.stamping.lag_s; lag != 0) {
    estimate.pose_covariance.diagonal().head<3>().array() += Square(lag * kUnseenSpeed / 2);
    estimate.pose_covariance.diagonal().tail<3>().array() +=
        Square(lag * (kUnseenTurnRate + state.angular_velocity.norm()));
  }
  published_covariance_ = estimate.pose_covariance;
  odom_.Describe(estimate);
  if (monitor_.worthless()) {
    estimate.pose_covariance.diagonal().array() += kUntrustedVariance;
    estimate.odom_covariance.diagonal().array() += kUntrustedVariance;
    estimate.velocity_covariance.diagonal().array() += kUntrustedVariance;
    estimate.body_velocity_covariance.diagonal().array() += kUntrustedVariance;
  }
  estimate.gyro_variance = gyro_variance_;
  TellMap();
  map_.Carry(estimate, integrity_.ground_velocity());
  monitor_.Describe(estimate);
  floor_.Describe(map_.FloorOfGiven(), estimate);
  perception_.SetTiltValid(estimate.valid.tilt);
}

void Navigator::Perceive(Stamp sent) {
  if (!perception_.Wants(sent)) return;
  const auto footholds = sensors_.legs.Footholds(reckoning_);
  perception_.Follow({sent, odom_.pose(), footholds, sensors_.legs.Extent()});
}

// The scan is placed by dead reckoning back from the present, which no jump of `world` disturbs.
void Navigator::Perceive(const Vector3& viewpoint, ScanReport& report) {
  const model::State& state = estimator_->Newest().state;
  report.odom_from_body =
      odom_.pose() *
      reckoning_.predicted.Between(report.stamp - state.stamping.shift, state.stamp).Inverse();
  perception_.Add(viewpoint, report);
}

void Navigator::PublishSmoothed(bool end) {
  const size_t before = output_.smoothed.size();
  estimator_->TakeSmoothed(end, output_.smoothed);
  for (SmoothedState& state : std::span(output_.smoothed).subspan(before)) map_.Carry(state);
}

}  // namespace surefoot::pipeline
