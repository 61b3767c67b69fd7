#pragma once

#include <optional>

#include "core/base/public_types.h"

namespace surefoot::odometry {

// How noisy outside odometry is, by how its steps differ from those that the IMU predicted. Vectors
// have a rotation and then a translation, along the odometry's own axes.
class PoseNoise {
 public:
  // `miss` is its last step less the predicted one.
  void Learn(const Vector6& miss);
  void Interrupt() { last_miss_ = last_change_ = std::nullopt; }

  // The variances of what each pose is out by alone, and of what each step adds for good.
  Vector6 jitter() const;
  Vector6 walk() const;

  void Serialize(base::Archive archive) {
    archive.Lasting("last_miss", last_miss_);
    archive.Lasting("last_change", last_change_);
    archive.Lasting("square", square_);
    archive.Lasting("product", product_);
    archive.Lasting("count", count_);
  }

 private:
  // Until it has shown better, a pose is good to a third of a degree and a centimetre.
  static constexpr double kFirstRotation2 = Square(0.005);
  static constexpr double kFirstTranslation2 = Square(0.01);

  std::optional<Vector6> last_miss_;
  std::optional<Vector6> last_change_;
  // For rotations and for translations: the mean square of the miss's change, and its mean product
  // with the change before.
  Eigen::Vector2d square_{6 * kFirstRotation2, 6 * kFirstTranslation2};
  Eigen::Vector2d product_{-4 * kFirstRotation2, -4 * kFirstTranslation2};
  int count_ = 0;
};

}  // namespace surefoot::odometry
