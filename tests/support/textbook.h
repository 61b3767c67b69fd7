// The estimators' mathematics in plain dense matrices: what the tuned code is held equal to, and
// the baseline that it is timed against.
#pragma once

#include <Eigen/Core>
#include <random>
#include <vector>

#include "core/model/belief.h"

namespace surefoot::testing {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd CovarianceOf(const model::ErrorState& error);

// An element of SE_K(3), and of its algebra, as a square matrix; and the matrix exponential.
MatrixXd AsMatrix(const lie::SeK3& x);
MatrixXd Wedge(const VectorXd& xi);
MatrixXd MatrixExp(const MatrixXd& matrix);

// One step of the motion model, with the feet rolled: error' = phi * error + noise of covariance q.
struct DenseMotion {
  model::State next;
  MatrixXd phi;
  MatrixXd q;
};
DenseMotion Move(const model::State& state, const model::Step& step);

// The contact-aided invariant EKF with position fixes, as it is printed.
struct TextbookFilter {
  explicit TextbookFilter(const model::Belief& belief)
      : state(belief.state), covariance(CovarianceOf(belief.error)) {}
  void Advance(const model::Step& step);

  model::State state;
  MatrixXd covariance;
};

// The most probable states after each of `steps`, by Gauss-Newton on one dense system. Every foot
// must hold throughout.
std::vector<model::State> SolveDensely(const model::Belief& prior,
                                       const std::vector<model::Step>& steps);

inline constexpr model::BlockId kSomeMap = {{"map"}, model::BlockKind::kFrame};

// Seeded inputs.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  double Normal(double std = 1) { return std * normal_(engine_); }
  Vector3 Vector(double std = 1) { return {Normal(std), Normal(std), Normal(std)}; }
  VectorXd Vector(int size, double std);

  // With every foot down and, if asked, two blocks, of which the second is kSomeMap.
  model::State AnyState(int feet, bool blocks);

  // For a robot that stands, with noisy sensors, 10 ms after `stamp`.
  model::Step StandingStep(Stamp stamp, int feet, model::FootAction action);

 private:
  std::mt19937 engine_;
  std::normal_distribution<double> normal_;
};

// Level and at rest, but unsure of it.
model::Belief StandingBelief(int feet);

}  // namespace surefoot::testing
