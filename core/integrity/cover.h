#pragma once

#include "core/model/step.h"

namespace surefoot::integrity {

// Covers errors that no measurement shows, and that stay the same from one moment to the next: the
// systematic error of odometry, and motion that is in dispute. Their deviation grows with time and
// not with its square root, so the process noise of a step is the growth of its square.
class Cover {
 public:
  // A deviation of the position, along every axis.
  void AddDrift(double meters) { drift_m_ += meters; }

  // Motion that may have happened without the estimate: along the world's axes, and in heading.
  void AddDispute(const Vector3& translation, double heading = 0) {
    disputed_ += Eigen::Vector4d(translation.x(), translation.y(), translation.z(), heading);
  }

  // Deviations that are independent of all before.
  void AddNoise(const Vector3& position_std) { owed_.head<3>() += position_std.cwiseAbs2(); }

  // A fix has placed the robot, so what comes after is independent of what came before.
  void Settle() {
    drift_m_ = 0;
    disputed_.setZero();
    given_.setZero();
  }

  // The variances of position and heading that the estimator has yet to be given.
  Eigen::Vector4d Take() {
    Eigen::Vector4d whole = disputed_.cwiseAbs2();
    whole.head<2>().setConstant(whole.head<2>().sum());
    whole.head<3>().array() += Square(drift_m_);
    whole[3] += Square(kTurnPerDrift * drift_m_);
    const Eigen::Vector4d growth = (whole - given_).cwiseMax(0);
    given_ += growth;
    return growth + std::exchange(owed_, Eigen::Vector4d::Zero());
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("drift_m", drift_m_);
    archive.Lasting("disputed", disputed_);
    archive.Lasting("given", given_);
    archive.Lasting("owed", owed_);
  }

 private:
  // Feet that creep unevenly drag the heading a little too, in rad/m.
  static constexpr double kTurnPerDrift = 0.03;

  double drift_m_ = 0;
  Eigen::Vector4d disputed_ = Eigen::Vector4d::Zero();
  Eigen::Vector4d given_ = Eigen::Vector4d::Zero();
  Eigen::Vector4d owed_ = Eigen::Vector4d::Zero();
};

}  // namespace surefoot::integrity
