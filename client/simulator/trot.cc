#include "client/simulator/trot.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numbers>

namespace surefoot::sim {
namespace {

using std::numbers::pi;

constexpr double kAcceleration = 0.5;
constexpr double kLookAhead = 0.7;
constexpr double kAssumedFriction = 0.6;
constexpr double kGravity = 9.80665;

Vec3 Flat(const Vec2& v) { return {v.x(), v.y(), 0}; }

}  // namespace

Trot::Trot(const World& world, const Gait& gait, double mass, double start, const Truth& truth)
    : world_(world),
      gait_(gait),
      swing_s_(gait.period_s * (1 - gait.duty)),
      mass_(mass),
      start_(start),
      place_(truth.trunk_position.head<2>()) {
  const Vec3 forward = truth.orientation * Vec3::UnitX();
  yaw_ = std::atan2(forward.y(), forward.x());
  for (int i = 0; i < kLegs; ++i) legs_[i].anchor = legs_[i].target = truth.feet[i].position;
}

JointVector Trot::Torques(double time, const Truth& truth) {
  if (time > start_) {
    Steer(time, truth);
    Schedule(time, truth);
  }
  const std::array<Vec3, kLegs> ground = GroundForces(truth);
  JointVector torque = truth.joint_bias;
  for (int i = 0; i < kLegs; ++i) {
    const Truth::Foot& foot = truth.feet[i];
    // The spring and the damper keep a foot on ice, or one yet to land, from flying off.
    const Vec3 push = legs_[i].stance
                          ? Vec3(-ground[i] - 25 * foot.velocity +
                                 200 * Flat((legs_[i].anchor - foot.position).head<2>()))
                          : SwingForce(i, truth);
    torque.segment<3>(Eigen::Index{3} * i) += foot.jacobian.transpose() * push;
  }
  return torque;
}

void Trot::Steer(double time, const Truth& truth) {
  const Vec2 here = truth.trunk_position.head<2>();
  const auto& route = world_.route;
  for (size_t i = 0; i < route.size() && (route[waypoint_] - here).norm() < kLookAhead; ++i) {
    waypoint_ = (waypoint_ + 1) % route.size();
  }
  const Vec2 ahead = route[waypoint_] - here;
  yaw_rate_ =
      std::clamp(2 * std::remainder(std::atan2(ahead.y(), ahead.x()) - yaw_, 2 * pi), -0.8, 0.8);
  yaw_ += yaw_rate_ * kPhysicsStep;
  const Eigen::Rotation2Dd heading(yaw_);
  velocity_ = heading *
              Vec2(std::min(gait_.speed_share * world_.speed, kAcceleration * (time - start_)), 0);
  // The place that it aims for stays near, so that a slip does not wind the controller up.
  constexpr double kLeash = 0.04;
  const Vec2 lead = place_ + kPhysicsStep * velocity_ - here;
  place_ = here + lead * std::min(1., kLeash / std::max(lead.norm(), 1e-9));

  const double front = (legs_[0].target.z() + legs_[1].target.z()) / 2 - kFootRadius;
  const double rear = (legs_[2].target.z() + legs_[3].target.z()) / 2 - kFootRadius;
  constexpr double kFollow = kPhysicsStep / 0.15;
  height_ += kFollow * ((front + rear) / 2 + gait_.height_m - height_);
  pitch_ += kFollow * (std::atan2(rear - front, 2 * RestingFoot(0).x()) - pitch_);
}

void Trot::Schedule(double time, const Truth& truth) {
  for (int i = 0; i < kLegs; ++i) {
    const double phase = std::fmod((time - start_) / gait_.period_s + gait_.phases[i], 1);
    Leg& leg = legs_[i];
    if (leg.stance != (phase < gait_.duty)) leg.anchor = truth.feet[i].position;
    leg.stance = phase < gait_.duty;
    leg.swing = (phase - gait_.duty) / (1 - gait_.duty);
  }
}

std::array<Vec3, kLegs> Trot::GroundForces(const Truth& truth) const {
  const Vec3 goal(place_.x(), place_.y(), height_);
  const Vec3 acceleration =
      gait_.stiffness * Vec3(40, 40, 200).cwiseProduct(goal - truth.trunk_position) +
      Vec3(8, 8, 20).cwiseProduct(Flat(velocity_) - truth.trunk_velocity);
  const Eigen::AngleAxisd turn(Eigen::AngleAxisd(yaw_, Vec3::UnitZ()) *
                               Eigen::AngleAxisd(pitch_, Vec3::UnitY()) *
                               truth.orientation.inverse());
  Eigen::Matrix<double, 6, 1> wrench;
  wrench << mass_ * (acceleration + Vec3(0, 0, kGravity)),
      gait_.stiffness * 250 * turn.angle() * turn.axis() +
          7 * (Vec3(0, 0, yaw_rate_) - truth.angular_velocity);

  // Two feet cannot give every wrench. Least squares gives up sideways force before attitude.
  const Eigen::Matrix<double, 6, 1> weight = (decltype(wrench)() << 1, 1, 3, 8, 8, 8).finished();
  std::array<Eigen::Matrix<double, 6, 3>, kLegs> effect;
  Eigen::Matrix<double, 6, 6> normal = 0.01 * decltype(normal)::Identity();
  for (int i = 0; i < kLegs; ++i) {
    const Vec3 arm = truth.feet[i].position - truth.center_of_mass;
    for (int axis = 0; axis < 3; ++axis)
      effect[i].col(axis) << Vec3::Unit(axis), arm.cross(Vec3::Unit(axis));
    effect[i] = (legs_[i].stance ? 1. : 0.) * weight.asDiagonal() * effect[i];
    normal += effect[i] * effect[i].transpose();
  }
  const Eigen::Matrix<double, 6, 1> multiplier = normal.llt().solve(weight.cwiseProduct(wrench));
  std::array<Vec3, kLegs> forces;
  for (int i = 0; i < kLegs; ++i) {
    Vec3& force = forces[i] = effect[i].transpose() * multiplier;
    force.z() = std::clamp(force.z(), 15., 2 * mass_ * kGravity);
    // Like any robot's, its legs push against each other a little. Only on ice does that show.
    force.head<2>() -=
        gait_.splay * force.z() * (Eigen::Rotation2Dd(yaw_) * RestingFoot(i).normalized());
    force.head<2>() *=
        std::min(1., kAssumedFriction * force.z() / std::max(force.head<2>().norm(), 1e-9));
  }
  return forces;
}

Vec3 Trot::Foothold(int leg, const Truth& truth) const {
  const double until_midstance =
      (1 - legs_[leg].swing) * swing_s_ + gait_.duty * gait_.period_s / 2;
  const Vec2 velocity = truth.trunk_velocity.head<2>();
  const Eigen::Rotation2Dd heading(yaw_ + yaw_rate_ * until_midstance);
  const Vec2 ideal = truth.trunk_position.head<2>() + heading * RestingFoot(leg) +
                     until_midstance * velocity + 0.08 * (velocity - velocity_);
  // The nearest place that is clear of an edge.
  constexpr double kMargin = 0.035;
  constexpr double kEdge = 0.005;
  for (const Vec2& shift :
       {Vec2(0, 0), Vec2(0.04, 0), Vec2(-0.04, 0), Vec2(0, 0.04), Vec2(0, -0.04), Vec2(0.075, 0)}) {
    const Vec2 place = ideal + heading * shift;
    const double height = world_.GroundHeight(place);
    const std::array around = {Vec2(kMargin, 0), Vec2(-kMargin, 0), Vec2(0, kMargin),
                               Vec2(0, -kMargin)};
    if (std::ranges::all_of(around, [&](const Vec2& step) {
          return std::abs(world_.GroundHeight(place + step) - height) < kEdge;
        })) {
      return {place.x(), place.y(), height + kFootRadius};
    }
  }
  return {ideal.x(), ideal.y(), world_.GroundHeight(ideal) + kFootRadius};
}

Vec3 Trot::SwingForce(int i, const Truth& truth) {
  Leg& leg = legs_[i];
  const double s = leg.swing;
  if (s < 0.7) leg.target = Foothold(i, truth);
  // The foot is over its foothold a little before it comes down, and still falling when it lands.
  const auto path = [&](double at) {
    const double along = std::min(at / 0.9, 1.);
    Vec3 point = leg.anchor + (1 - std::cos(pi * along)) / 2 * (leg.target - leg.anchor);
    const double lift = gait_.clearance_m + std::abs(leg.target.z() - leg.anchor.z()) / 2;
    point.z() += lift * ((1 - gait_.stamping) * std::pow(std::sin(pi * at), 2) +
                         gait_.stamping * std::sin(pi * at));
    return point;
  };
  constexpr double kDelta = 0.01;
  const Vec3 velocity = (path(s + kDelta) - path(s)) / (kDelta * swing_s_);
  return 1500 * (path(s) - truth.feet[i].position) + 40 * (velocity - truth.feet[i].velocity);
}

}  // namespace surefoot::sim
