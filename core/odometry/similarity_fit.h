#pragma once

#include <optional>

#include "core/base/public_types.h"

namespace surefoot::odometry {

// Finds, with no guess, the rotation R and the scale s that lay outside odometry's recent steps on
// the robot's own. With a for the robot's and b for the odometry's, it minimises
//
//   Σ L² |a_rotation − R b_rotation|² + |a_translation − s R b_translation|².
//
// A straight walk leaves the rotation about the path open, and the gait's rocking shows it.
class SimilarityFit {
 public:
  struct Similarity {
    Matrix3 rotation;
    std::optional<double> scale;  // Nothing if no step had a translation.
  };

  // Each step is a rotation vector and then a translation: `own` along the body's axes, and `seen`
  // along the sensor's. Leave both translations zero if the robot's is not known.
  void Add(const Vector6& own, const Vector6& seen);

  // Nothing until the steps show it clearly.
  std::optional<Similarity> Solve() const;

  void Serialize(base::Archive archive) { archive.Transient(rotations_, translations_, count_); }

 private:
  struct Sums {
    void Add(const Vector3& own, const Vector3& seen, double kept);
    void Serialize(base::Archive archive) { archive.Transient(correlation, own2, seen2); }

    Matrix3 correlation = Matrix3::Zero();  // Σ a bᵀ
    double own2 = 0;                        // Σ |a|²
    double seen2 = 0;
  };

  Sums rotations_;
  Sums translations_;
  double count_ = 0;
};

}  // namespace surefoot::odometry
