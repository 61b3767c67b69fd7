#include "core/legs/momentum_observer.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace surefoot::legs {
namespace {

// The damping of the least-squares solution, as a lever arm. A straight leg's Jacobian is singular:
// a force along the leg gives no joint torque.
constexpr double kDampingM = 0.003;

// A leg with this many joints has an ankle, and its sole takes a moment as well as a force.
constexpr int kJointsWithAnkle = 5;
constexpr double kSoleSizeM = 0.05;

// Solves J^T f = torque for a force (N = 3) or for a force and a moment (N = 6).
template <int N>
Vector3 SolveForce(const robot::Leg& leg, const robot::LegPosture& posture,
                   const JointValues& torque) {
  using Vector = Eigen::Matrix<double, N, 1>;
  Eigen::Matrix<double, N, N> normal = Square(kDampingM) * decltype(normal)::Identity();
  Vector right = Vector::Zero();
  for (size_t i = 0; i < leg.segments.size(); ++i) {
    if (!leg.segments[i].carries_foot) continue;
    Vector column = Vector::Zero();
    column.template head<3>() = posture.joints[i].jacobian;
    if (N == 6 && !leg.segments[i].prismatic) {
      column.template tail<3>() = kSoleSizeM * posture.joints[i].axis;
    }
    normal += column * column.transpose();
    right += column * torque[i];
  }
  if constexpr (N == 3) {
    return normal.inverse() * right;
  } else {
    return normal.llt().solve(right).template head<3>();
  }
}

}  // namespace

Vector3 MomentumObserver::Update(const robot::Leg& leg, const robot::LegPosture& posture,
                                 const JointSample& joints, const ImuSample& imu, double dt,
                                 double gain) {
  const robot::LegMomentum now = robot::GeneralizedMomentum(
      leg, posture, joints.velocity, imu.angular_velocity, imu.specific_force);
  external_torque_.resize(now.size());
  int leg_joints = 0;
  for (size_t i = 0; i < now.size(); ++i) {
    if (!leg.segments[i].carries_foot) continue;
    ++leg_joints;
    const double known = joints.effort[leg.segments[i].joint] + now[i].drift;
    if (gain == 0 || previous_.empty()) {
      external_torque_[i] = -known;
    } else {
      // The external torque is d(momentum)/dt - motor torque - (C^T q' - g), through a first-order
      // low-pass filter. This discrete form is stable at any sample rate.
      const double unexplained = (now[i].momentum - previous_[i].momentum) / dt - known;
      external_torque_[i] += gain * (unexplained - external_torque_[i]);
    }
  }
  previous_ = now;
  return leg_joints >= kJointsWithAnkle ? SolveForce<6>(leg, posture, external_torque_)
                                        : SolveForce<3>(leg, posture, external_torque_);
}

}  // namespace surefoot::legs
