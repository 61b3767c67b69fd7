#include "core/legs/foot_tracker.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"
#include "core/model/feet.h"
#include "core/model/slip.h"

namespace surefoot::legs {
namespace {

// Low-pass time constants of a foot's velocity over the ground, and relative to the body. The first
// removes encoder noise, and is much shorter than a stance.
constexpr double kSmoothingS = 0.006;
constexpr double kActivityS = 0.1;

// A late sample is extrapolated to the step's stamp by dead reckoning. This is the floor on the
// standard deviation of the velocity used for that, in m/s.
constexpr double kCarryingSpeedStd = 0.03;

// The gradient (dz/dx, dz/dy) of a sole that lies flat. Its normal is taken to be the axis of its
// link that is nearest to the vertical.
Eigen::Vector2d SlopeOf(const Matrix3& world_from_sole) {
  Eigen::Index axis = 0;
  world_from_sole.row(2).cwiseAbs().maxCoeff(&axis);
  return -world_from_sole.col(axis).head<2>() / world_from_sole(2, axis);
}

}  // namespace

FootMotion FootTracker::Measure(const LegConfig& config, const robot::FootShape* shape,
                                const robot::LegPosture& posture, const Moment& moment,
                                const Vector3& skid, const model::Step& step,
                                model::FootStep& foot) {
  const Pose pose = moment.then * Pose{posture.foot.rotation, posture.point};
  foot.position = moment.now_from_track * pose.position;
  foot.covariance = Square(config.encoder_noise) * robot::PointCovariance(posture);
  foot.covariance.diagonal().array() += Square(config.foot_position_noise);
  if (SeenLately(moment)) {
    foot.interval = Seconds(moment.sampled - *stamp_);
    // Add the extrapolation's variance, delay² * var(velocity). All samples within the delay share
    // that error, so it is scaled by the number of the others, and together they count once.
    const double delay = Seconds(step.stamp() - moment.sampled);
    foot.covariance.diagonal().array() +=
        Square(delay) * (Square(kCarryingSpeedStd) + step.assumed_velocity_variance) *
        std::max(delay / foot.interval - 1, 0.);
    Move(shape, pose, moment, skid, step, foot);
  } else {
    *this = {};
  }
  foot.velocity = moment.world_from_track * velocity_;
  foot.activity = relative_velocity_.norm();
  stamp_ = moment.sampled;
  pose_ = pose;
  from_body_ = pose.position - moment.then.position;
  const Vector3 up = moment.world_from_track.row(2);
  const Vector3 own_up = pose.rotation.transpose() * up;
  return {true, up.dot(from_body_) - (shape != nullptr ? own_up.dot(shape->Lever(own_up)) : 0),
          foot.velocity};
}

// The displacement of the foot's centre since the last sample if it rolled without slipping, in the
// track frame: rotation vector x (centre - contact point).
Vector3 FootTracker::Roll(const robot::FootShape& shape, const Pose& pose, const Moment& moment,
                          double interval) {
  const Vector3 turn = lie::LogSo3(pose.rotation * pose_.rotation.transpose());
  turn_ = moment.now_from_track.rotation * turn;
  const auto roll_on = [&](const Vector3& normal) -> Vector3 {
    return turn.cross(pose.rotation * shape.Lever(pose.rotation.transpose() * normal));
  };
  if (!shape.wheel()) return roll_on(moment.ground);
  const Vector3 up = moment.world_from_track.row(2);
  return wheel_ground_.Choose(up.dot(pose.position - pose_.position), up, roll_on(moment.ground),
                              roll_on(up), interval);
}

void FootTracker::Move(const robot::FootShape* shape, const Pose& pose, const Moment& moment,
                       const Vector3& skid, const model::Step& step, model::FootStep& foot) {
  const Matrix3& to_body = moment.now_from_track.rotation;
  const Matrix3& to_world = moment.world_from_track;
  const bool wheel = shape != nullptr && shape->wheel();
  Vector3 roll = shape != nullptr ? Roll(*shape, pose, moment, foot.interval) : Vector3::Zero();
  const Vector3 stride =
      wheel ? roll : foot.interval * to_world.transpose() * step.assumed_velocity;
  const Vector3 drift =
      to_world.transpose() *
      (model::DriftGain(to_world * stride, moment.leg_speed * foot.interval) * moment.drift);
  const Vector3 moved = pose.position - pose_.position - drift;
  if (wheel) {
    // Wheels that cannot steer are dragged sideways through a turn.
    const Vector3 axle = pose.rotation * shape->axle;
    const double most = foot.interval * skid.dot(to_world * axle);
    roll += axle * std::clamp(axle.dot(moved - roll), std::min(most, 0.), std::max(most, 0.));
  }
  rise_m_ = to_world.row(2).dot(moved - roll);
  foot.roll = to_body * roll;
  foot.stride = to_body * stride;
  velocity_ +=
      base::LagGain(foot.interval, kSmoothingS) * ((moved - roll) / foot.interval - velocity_);
  const Vector3 worked =
      pose.position - moment.then.position - from_body_ - (wheel ? stride : Vector3::Zero());
  relative_velocity_ +=
      base::LagGain(foot.interval, kActivityS) * (worked / foot.interval - relative_velocity_);
}

void FootTracker::Decide(const LegConfig& config, const robot::FootShape* shape,
                         const Contact& contact, const Moment& moment,
                         const model::State& predicted, model::Step& step, model::FootStep& foot) {
  motion2_ = model::Motion2(step, motion2_, foot);
  model::JudgeFoot(config, step, motion2_, {contact.load, moment.usual_motion2}, foot);
  const bool held = !contact.lifted && state_.contact;
  foot.action = !contact.down ? model::FootAction::kSwing
                : held        ? model::FootAction::kHold
                              : model::FootAction::kLand;
  state_ = {contact.down, held && model::IsSlipping(config, step, foot)};

  // Stance closure needs touchdown and lift-off at one height. So it is skipped for contact from
  // kinematics, which shows only once the foot has sunk, and for wheels, which lift off elsewhere.
  if (contact.sensed && step.motion.inertial && (shape == nullptr || !shape->wheel())) {
    closure_.Add(rise_m_, predicted, step, foot);
  } else {
    closure_ = {};
  }
  if (shape == nullptr || shape->kind != robot::FootShape::Kind::kSole) return;
  sole_.Add(foot, turn_, predicted, step);
  slope_.reset();
  if (sole_.flat()) slope_ = SlopeOf(moment.world_from_track * pose_.rotation);
}

}  // namespace surefoot::legs
