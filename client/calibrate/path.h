#pragma once

#include "client/calibrate/pass.h"
#include "client/calibrate/preintegration.h"

namespace surefoot::calibrate {

// The body's path: states at even times, and the IMU's samples between them.
class Path {
 public:
  struct Knot {
    Stamp stamp{};
    Matrix3 rotation;
    std::array<double, 9> values{};  // A turn on top of that, the velocity and the position.
  };

  Path(Preintegration preintegration, const Pass& pass, double gravity);

  bool Covers(Stamp stamp) const {
    return !knots_.empty() && stamp >= knots_.front().stamp && stamp <= knots_.back().stamp;
  }
  size_t Nearest(Stamp stamp) const;

  // Outside the path, its nearer end.
  Pose At(Stamp stamp) const;

  // The velocity of a point that is fixed on the body.
  Vector3 VelocityOf(const Vector3& point, Stamp stamp) const;

  std::vector<Knot>& knots() { return knots_; }
  const Preintegration& preintegration() const { return preintegration_; }
  double gravity() const { return gravity_; }

 private:
  Pose From(const Knot& knot, Stamp stamp) const;

  Preintegration preintegration_;
  double gravity_;
  std::vector<Knot> knots_;
};

}  // namespace surefoot::calibrate
