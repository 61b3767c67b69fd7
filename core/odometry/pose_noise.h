#pragma once

#include <optional>

#include "core/base/hand_over.h"

namespace surefoot {

// How noisy outside odometry is, by how its steps differ from those that the IMU predicted. Vectors
// have a turn and then a shift, along the odometry's own axes.
class PoseNoise {
 public:
  // `miss` is its last step less the predicted one.
  void Learn(const Vector6& miss);
  void Interrupt() { last_miss_ = last_change_ = std::nullopt; }

  // The variances of what each pose is out by alone, and of what each step adds for good.
  Vector6 jitter() const;
  Vector6 walk() const;

  void HandOver(Fields fields) {
    fields("last_miss", last_miss_);
    fields("last_change", last_change_);
    fields("square", square_);
    fields("product", product_);
    fields("count", count_);
  }

 private:
  // Until it has shown better, a pose is good to a third of a degree and a centimetre.
  static constexpr double kFirstTurn2 = Square(0.005);
  static constexpr double kFirstShift2 = Square(0.01);

  std::optional<Vector6> last_miss_;
  std::optional<Vector6> last_change_;
  // For turns and for shifts: the mean square of the miss's change, and its mean product with the
  // change before.
  Eigen::Vector2d square_{6 * kFirstTurn2, 6 * kFirstShift2};
  Eigen::Vector2d product_{-4 * kFirstTurn2, -4 * kFirstShift2};
  int count_ = 0;
};

}  // namespace surefoot
