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

// Wheels give a place on the floor and a heading, and exact zeros for the rest.
bool IsPlanar(const Pose& pose) {
  return pose.position.z() == 0 && pose.rotation(2, 0) == 0 && pose.rotation(2, 1) == 0;
}

// A rotation vector and then a translation, along the axes of `from`.
Vector6 StepBetween(const Pose& from, const Pose& to) {
  const Pose step = from.Inverse() * to;
  return (Vector6() << lie::LogSo3(step.rotation), step.position).finished();
}

// In the order of a MapPose's columns.
Vector6 RotationFirst(const Vector6& variance) {
  return (Vector6() << variance.tail<3>(), variance.head<3>()).finished();
}

}  // namespace

OdometryInput::OdometryInput(const Config& config, const robot::ArticulatedExtrinsics& mounts,
                             integrity::Integrity& integrity, health::Monitor& monitor,
                             Output& output)
    : calibration_(config),
      articulation_(mounts),
      integrity_(integrity),
      monitor_(monitor),
      output_(output),
      poses_(Sensor::kOdometry, kCapacity, monitor) {}

bool OdometryInput::Screen(const OdometryPose& pose) {
  if (lie::IsSound(pose.pose) && !pose.variance.hasNaN()) return true;
  monitor_.Reject(Sensor::kOdometry, health::Kind::kBadSample, timing::kNotFinite);
  return false;
}

void OdometryInput::Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) {
  while (poses_.Due(estimator.Newest().state.stamp)) {
    const OdometryPose sent = poses_.Pop();
    if (last_ && sent.resets == last_->sent.resets &&
        sent.stamp - last_->sent.stamp < kShortestStep) {
      integrity_.Excludes(Sensor::kOdometry) ? monitor_.Drop(Sensor::kOdometry)
                                             : monitor_.Use(Sensor::kOdometry);
    } else if (const std::optional<model::Belief> belief = estimator.At(sent.stamp)) {
      Search(sent, reckoning);
      Take(ObservationOf(sent, belief->state, reckoning), *belief, estimator, reckoning);
    } else {
      // Poses from before the first step are no fault.
      monitor_.Drop(
          Sensor::kOdometry, health::Kind::kLate,
          estimator.steps() > 100
              ? "a pose came later than estimator.history allows. Check its clock, or raise that."
              : "");
    }
  }
}

void OdometryInput::Search(const OdometryPose& sent, const model::Reckoning& reckoning) {
  if (!last_ || IsPlanar(sent.pose) || !reckoning.inertial) return;
  // A single camera finds another scale each time that it starts.
  if (sent.resets != last_->sent.resets) return calibration_.SearchAgain();
  if (!calibration_.searching() || sent.stamp - last_->sent.stamp > kLongestStep) return;
  const auto sensor_at = [&](const Pose& body, Stamp stamp) {
    return body * articulation_.Swing(Sensor::kOdometry, stamp) *
           Pose{.position = calibration_.body_from_sensor().position};
  };
  Vector6 own = StepBetween(sensor_at(last_->predicted, last_->sent.stamp),
                            sensor_at(reckoning.predicted.At(sent.stamp), sent.stamp));
  Vector6 seen = StepBetween(last_->sent.pose, sent.pose);
  if (!OthersMeasureDistance()) own.tail<3>() = seen.tail<3>() = Vector3::Zero();
  if (!calibration_.Search(own, seen)) return;
  integrity_.Pardon(Sensor::kOdometry);
  noise_ = {};
  last_.reset();
}

OdometryInput::PoseObservation OdometryInput::ObservationOf(
    const OdometryPose& sent, const model::State& state, const model::Reckoning& reckoning) const {
  const Pose body_from_sensor =
      articulation_.Swing(Sensor::kOdometry, sent.stamp) * calibration_.body_from_sensor();
  const Vector3 scaled =
      last_
          ? last_->scaled + calibration_.scale() * (sent.pose.position - last_->sent.pose.position)
          : sent.pose.position;
  PoseObservation now = {sent,
                         {sent.pose.rotation, scaled},
                         reckoning.predicted.At(sent.stamp),
                         reckoning.on_feet.At(sent.stamp),
                         scaled,
                         calibration_.body_from_sensor()};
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

void OdometryInput::Take(const PoseObservation& now, const model::Belief& belief,
                         model::Estimator& estimator, const model::Reckoning& reckoning) {
  const Stamp stamp = now.sent.stamp;
  PoseObservation before = std::exchange(last_, now).value_or(now);
  // A change of the extrinsics moves the body's pose, and is no motion.
  before.frame_from_body =
      before.frame_from_body * before.body_from_sensor * now.body_from_sensor.Inverse();
  const bool follows = before.sent.stamp < stamp && stamp - before.sent.stamp < kLongestStep &&
                       before.sent.resets == now.sent.resets;
  const bool excluded = integrity_.Excludes(Sensor::kOdometry);
  calibration_.Guard(integrity_.InTrouble(stamp, reckoning));
  model::MapPose pose = ToMeasurement(now, before);

  // The rough fit needs an estimate that the poses have not pulled along.
  const bool waits = calibration_.searching() && OthersMeasureDistance() && reckoning.inertial &&
                     !IsPlanar(now.sent.pose);
  // The test needs the frame, so it is laid even while the poses are left out.
  const bool tested = follows && anchored_ && !waits;
  const double test_ratio =
      tested ? belief.Test({pose}).chi2 /
                   model::ChiSquareLimit(model::Observe({pose}, belief.state).size())
             : 0;
  const bool jumped = tested && integrity_.Test(Sensor::kOdometry, stamp, test_ratio) ==
                                    integrity::Integrity::Gate::kJump;
  // One jump is a new frame. Several in a row are how it sees the robot move.
  const bool saw_motion = follows && (std::exchange(jumped_, jumped) || !jumped);
  const Pose predicted = before.predicted.Inverse() * now.predicted;
  const Pose step = saw_motion ? before.frame_from_body.Inverse() * now.frame_from_body : predicted;
  if (!waits) Witness(now, before, step, pose, belief.state);

  const Matrix3& to_frame = before.frame_from_body.rotation;
  const Vector6 miss =
      (Vector6() << to_frame * lie::LogSo3(step.rotation * predicted.rotation.transpose()),
       to_frame * (step.position - predicted.position))
          .finished();
  if (saw_motion && reckoning.inertial && !waits) {
    noise_.Learn(miss);
  } else {
    noise_.Interrupt();
  }
  const bool fused = tested && !jumped && !excluded;
  if (tested) {
    output_.innovations.push_back(
        {stamp + belief.state.stamping.shift, Sensor::kOdometry,
         ((before.frame_from_body * predicted).position - now.frame_from_body.position).norm(),
         test_ratio, fused});
  }
  if (excluded || jumped) {
    monitor_.Reject(Sensor::kOdometry, health::Kind::kJump,
                    excluded ? "" : "a pose jumped, so it was taken for the start of a new frame.");
  } else {
    monitor_.Use(Sensor::kOdometry);
  }
  if (!fused) {
    pose.starts_map = anchored_ = true;
    pose.sqrt_information = noise_.jitter().cwiseSqrt().cwiseInverse().asDiagonal();
    return estimator.Insert({pose});
  }
  estimator.Insert({pose, model::RobustWeight(test_ratio)});
  calibration_.Follow(estimator.Newest());
  calibration_.Advise(monitor_);
  integrity_.Use(Sensor::kOdometry, kScaleStd * belief.state.velocity().norm());
  // Of two sources that part too slowly for the cross-check, nobody can tell which is right.
  if (integrity_.Holds(Sensor::kLegs) && !integrity_.LidarHolds()) {
    const Pose on_feet = before.on_feet.Inverse() * now.on_feet;
    integrity_.cover().AddDispute(belief.state.rotation() * (step.position - on_feet.position) / 2);
  }
}

void OdometryInput::Witness(const PoseObservation& now, const PoseObservation& before,
                            const Pose& step, const model::MapPose& pose,
                            const model::State& state) {
  const Pose predicted = before.predicted.Inverse() * now.predicted;
  const Matrix3 attitude =
      state.LocalPoseAt(now.sent.stamp).rotation * predicted.rotation.transpose();
  integrity::Evidence evidence =
      integrity::Evidence::Of(before.sent.stamp, now.sent.stamp, step, predicted, attitude);
  const Matrix3 world_from_frame = attitude * before.frame_from_body.rotation.transpose();
  const auto fill = [&](int first, double motion, integrity::Miss& miss) {
    Vector3 walk = pose.drift.diagonal().segment<3>(first);
    for (int axis = 0; axis < 3; ++axis) {
      const double weight = pose.sqrt_information(first + axis, first + axis);
      if (weight == 0) walk[axis] = 1;
      if (weight > 0) miss.jitter = std::max(miss.jitter, 1 / weight);
    }
    miss.walk = world_from_frame * walk.asDiagonal() * world_from_frame.transpose();
    miss.drift = kScaleStd * motion;
  };
  fill(0, std::abs((attitude * lie::LogSo3(predicted.rotation)).z()), evidence.rotation);
  fill(3, predicted.position.norm(), evidence.translation);
  integrity_.Add(Sensor::kOdometry, evidence);
}

void OdometryInput::Retract(model::Step& step) const { model::RetractPoses(kFrame, step); }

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
  // The scale's Jacobian takes the IMU's step. The odometry's own step has the same noise as the
  // innovation, and that correlation would bias the scale towards zero.
  const Pose motion = before.predicted.Inverse() * now.predicted;
  const Vector3& lever_arm = now.body_from_sensor.position;
  calibration_.Fill(before.frame_from_body.rotation * (motion * lever_arm - lever_arm), pose);
  for (int i = 0; i < 6; ++i) {
    if (stated[i] >= kUnmeasuredVariance) continue;
    pose.sqrt_information(i, i) = 1 / std::sqrt(grows ? jitter[i] : std::max(jitter[i], stated[i]));
    pose.drift(i, i) = std::max(drift[i], growth[i]);
  }
  return pose;
}

void OdometryInput::Reset(bool clock) {
  last_.reset();
  if (clock) poses_.Clear();
}

void OdometryInput::Serialize(base::Archive archive) {
  archive.Lasting("poses", poses_);
  archive.Lasting("calibration", calibration_);
  archive.Transient(last_);
  archive.Lasting("anchored", anchored_);
  archive.Lasting("noise", noise_);
  archive.Lasting("jumped", jumped_);
}

}  // namespace surefoot::odometry
