#include "core/odometry/odometry_input.h"

#include "core/lie/so3.h"
#include "core/model/gate.h"

namespace surefoot::odometry {
namespace {

using std::chrono_literals::operator""ms;

constexpr model::BlockId kFrame = {{"odometry.frame"}, model::BlockKind::kFrame};
constexpr size_t kCapacity = 4096;

// Each pose holds all the motion before it, so more than about ten a second add only their cost.
constexpr Stamp kShortestStep = 80ms;
// A program that has been quiet for longer may have started over.
constexpr Stamp kLongestStep = 2000ms;

// The drift of good visual or wheel odometry: by the root of the distance, and of the time.
constexpr double kTranslationDrift = 0.005;
constexpr double kRotationDrift = 1.5e-3;
// Its scale is out too, which does not average out.
constexpr double kScaleStd = 0.01;

// ROS drivers mark an axis that they do not measure with a huge variance.
constexpr double kUnmeasuredVariance = 1e3;

// Beyond this a pose is a jump, and not merely a poor one.
constexpr double kJumpRatio = 8;
constexpr int kJumpsToExclude = 3;
constexpr Stamp kExcludedFor = 3000ms;
constexpr Stamp kAidingLasts = 1000ms;

// Wheels give a place on the floor and a heading, and exact zeros for the rest.
bool IsPlanar(const Pose& pose) {
  return pose.position.z() == 0 && pose.rotation(2, 0) == 0 && pose.rotation(2, 1) == 0;
}

// In the order of a MapPose's columns.
Vector6 RotationFirst(const Vector6& variance) {
  return (Vector6() << variance.tail<3>(), variance.head<3>()).finished();
}

}  // namespace

OdometryInput::OdometryInput(const Config& config, const robot::ArticulatedExtrinsics& mounts,
                             health::Monitor& monitor, Output& output)
    : config_(config.odometry),
      articulation_(mounts),
      monitor_(monitor),
      output_(output),
      poses_(Sensor::kOdometry, kCapacity, monitor) {}

bool OdometryInput::Screen(const OdometryPose& pose) {
  if (lie::IsSound(pose.pose) && !pose.variance.hasNaN()) return true;
  monitor_.Reject(Sensor::kOdometry, timing::kNotFinite);
  return false;
}

void OdometryInput::Fuse(model::Estimator& estimator, model::Reckoning& reckoning) {
  while (poses_.Due(estimator.Newest().state.stamp)) {
    const OdometryPose sent = poses_.Pop();
    if (last_ && sent.resets == last_->sent.resets &&
        sent.stamp - last_->sent.stamp < kShortestStep) {
      sent.stamp < excluded_until_ ? monitor_.Drop(Sensor::kOdometry, "")
                                   : monitor_.Use(Sensor::kOdometry);
    } else if (const std::optional<model::Belief> belief = estimator.At(sent.stamp)) {
      Take(ObservationOf(sent, belief->state, reckoning), *belief, estimator, reckoning);
    } else {
      // Poses from before the first step are no fault.
      monitor_.Drop(
          Sensor::kOdometry,
          estimator.steps() > 100
              ? "a pose came later than estimator.history allows. Check its clock, or raise that."
              : "");
    }
  }
}

OdometryInput::PoseObservation OdometryInput::ObservationOf(
    const OdometryPose& sent, const model::State& state, const model::Reckoning& reckoning) const {
  const Pose body_from_sensor =
      articulation_.Swing(Sensor::kOdometry, sent.stamp) * config_.body_from_sensor;
  PoseObservation now = {sent, sent.pose, reckoning.predicted.At(sent.stamp),
                         reckoning.on_feet.At(sent.stamp)};
  if (IsPlanar(sent.pose)) {
    // It borrows the estimate's tilt and climb, and has no say in them.
    const Matrix3 attitude = state.LocalPoseAt(sent.stamp).rotation * body_from_sensor.rotation;
    now.frame_from_body.rotation =
        lie::YawRotation(lie::YawOf(sent.pose.rotation * attitude.transpose())) * attitude;
    now.sent.variance.segment<3>(2).setConstant(kUnmeasuredVariance);
  }
  now.frame_from_body = now.frame_from_body * body_from_sensor.Inverse();
  if (last_ && now.sent.variance.z() >= kUnmeasuredVariance)
    now.frame_from_body.position.z() =
        (last_->frame_from_body * (last_->predicted.Inverse() * now.predicted)).position.z();
  return now;
}

void OdometryInput::Take(const PoseObservation& now, model::Belief belief,
                         model::Estimator& estimator, model::Reckoning& reckoning) {
  const Stamp stamp = now.sent.stamp;
  const PoseObservation before = std::exchange(last_, now).value_or(now);
  const bool follows = before.sent.stamp < stamp && stamp - before.sent.stamp < kLongestStep &&
                       before.sent.resets == now.sent.resets;
  model::MapPose pose = ToMeasurement(now, before);

  // The test needs the frame, so it is laid even while the poses are left out.
  const bool tested = follows && anchored_;
  const double test_ratio =
      tested ? belief.Test({pose}).chi2 /
                   model::ChiSquareLimit(model::Observe({pose}, belief.state).size())
             : 0;
  const bool jumped = test_ratio > kJumpRatio;
  jumps_ = jumped ? std::min(jumps_ + 1, kJumpsToExclude) : 0;
  const Pose predicted = before.predicted.Inverse() * now.predicted;
  const Pose step = follows && (!jumped || jumps_ > 1)
                        ? before.frame_from_body.Inverse() * now.frame_from_body
                        : predicted;
  const bool excluded = Outvoted(now, step, belief, estimator, reckoning);

  const Matrix3& to_frame = before.frame_from_body.rotation;
  const Vector6 miss =
      (Vector6() << to_frame * lie::LogSo3(step.rotation * predicted.rotation.transpose()),
       to_frame * (step.position - predicted.position))
          .finished();
  follows&& reckoning.inertial && (!jumped || jumps_ > 1) ? noise_.Learn(miss) : noise_.Interrupt();
  if (tested) {
    output_.innovations.push_back(
        {stamp + belief.state.stamping.shift, Sensor::kOdometry,
         ((before.frame_from_body * predicted).position - now.frame_from_body.position).norm(),
         test_ratio, !jumped && !excluded});
  }

  if (excluded) {
    monitor_.Reject(Sensor::kOdometry,
                    "its poses do not move as the gyro and the legs do, so they are left out. "
                    "Check odometry.rotation, its scale and its clock.");
  } else if (jumped) {
    monitor_.Reject(Sensor::kOdometry,
                    "a pose jumped, so it was taken for the start of a new frame.");
  } else {
    monitor_.Use(Sensor::kOdometry);
  }
  if (tested && !jumped && !excluded) {
    estimator.Insert({pose, model::RobustWeight(test_ratio)});
    reckoning.ExtendAiding(estimator.Newest().state.stamp + kAidingLasts);
    return Account(now, before, belief.state, reckoning);
  }
  pose.starts_map = anchored_ = true;
  pose.sqrt_information = noise_.jitter().cwiseSqrt().cwiseInverse().asDiagonal();
  estimator.Insert({pose});
}

bool OdometryInput::Outvoted(const PoseObservation& now, const Pose& step, model::Belief& belief,
                             model::Estimator& estimator, const model::Reckoning& reckoning) {
  const Stamp stamp = now.sent.stamp;
  path_ = path_ * step;
  path_.rotation = lie::Orthonormalized(path_.rotation);
  const bool has_gyro = reckoning.inertial && reckoning.guessed_at < stamp - kAidingLasts;
  // Ground that a map sees moving says nothing against it.
  const bool has_legs = has_gyro && reckoning.supported && reckoning.ground_speed == 0;
  const std::optional<OdometryVote::Miss> miss = vote_.Add(
      {stamp, path_, now.on_feet, has_gyro, has_legs}, noise_.jitter(),
      std::sqrt(std::abs(belief.error.Block(model::kGyroBias, model::kGyroBias).trace())));
  if (miss && stamp >= excluded_until_ && reckoning.mapped_until < stamp) {
    // It has led the estimate so far.
    belief.InflatePoseCovariance(miss->turn / 2, Vector3::Constant(miss->shift_m / 2));
    estimator.Restart(belief);
    monitor_.Distrust();
  }
  if (miss || (has_legs && jumps_ == kJumpsToExclude)) excluded_until_ = stamp + kExcludedFor;
  return stamp < excluded_until_;
}

model::MapPose OdometryInput::ToMeasurement(const PoseObservation& now,
                                            const PoseObservation& before) const {
  const double moved_m = (now.frame_from_body.position - before.frame_from_body.position).norm();
  const double predicted_m = (now.predicted.position - before.predicted.position).norm();
  Vector6 drift = noise_.walk();
  drift.head<3>().array() += Square(kRotationDrift) * Seconds(now.sent.stamp - before.sent.stamp);
  drift.tail<3>().array() += Square(kTranslationDrift) * std::min(moved_m, predicted_m);

  // A covariance that grows is that of its drift, and one that does not is that of each pose.
  const Vector6 stated = RotationFirst(now.sent.variance);
  const Vector6 growth = (stated - RotationFirst(before.sent.variance)).cwiseMax(0);
  const bool grows = (growth.array() > 0 && growth.array() < stated.array() / 2).any();
  const Vector6 jitter = noise_.jitter();
  model::MapPose pose = {kFrame, now.sent.stamp, now.frame_from_body};
  for (int i = 0; i < 6; ++i) {
    if (stated[i] >= kUnmeasuredVariance) continue;
    pose.sqrt_information(i, i) = 1 / std::sqrt(grows ? jitter[i] : std::max(jitter[i], stated[i]));
    pose.drift(i, i) = std::max(drift[i], growth[i]);
  }
  return pose;
}

void OdometryInput::Account(const PoseObservation& now, const PoseObservation& before,
                            const model::State& state, const model::Reckoning& reckoning) {
  if (std::exchange(fixes_, reckoning.fixes) != reckoning.fixes) {
    disputed_.setZero();
    alone_m_ = 0;
  }
  if (reckoning.mapped_until > now.sent.stamp) return;
  const Vector3 seen = -(now.frame_from_body.Inverse() * before.frame_from_body.position);
  if (reckoning.supported) {
    disputed_ += state.rotation() * (seen + now.on_feet.Inverse() * before.on_feet.position);
  } else {
    alone_m_ += (now.predicted.position - before.predicted.position).norm();
  }
}

void OdometryInput::Describe(const model::Reckoning& reckoning, Estimate& estimate) const {
  if (!anchored_ || fixes_ != reckoning.fixes) return;
  // Of two sensors that part slowly, nobody can tell which is right.
  estimate.pose_covariance.topLeftCorner<3, 3>() += disputed_ * disputed_.transpose() / 4;
  estimate.pose_covariance.diagonal().head<3>().array() += Square(kScaleStd * alone_m_);
}

void OdometryInput::Reset(bool clock) {
  last_.reset();
  vote_.Clear();
  if (clock) poses_.Clear();
}

void OdometryInput::Serialize(base::Archive archive) {
  archive.Lasting("poses", poses_);
  archive.Lasting("last", last_);
  archive.Lasting("anchored", anchored_);
  archive.Lasting("noise", noise_);
  archive.Lasting("vote", vote_);
  archive.Lasting("path", path_);
  archive.Lasting("jumps", jumps_);
  archive.Lasting("benched_until", excluded_until_);
  archive.Lasting("fixes", fixes_);
  archive.Lasting("disputed", disputed_);
  archive.Lasting("alone_m", alone_m_);
}

}  // namespace surefoot::odometry
