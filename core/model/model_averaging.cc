#include "core/model/model_averaging.h"

#include <Eigen/LU>
#include <cmath>

namespace surefoot::model {
namespace {

// The odds on a setting being right. The question is asked again at every step, and chance must not
// win once.
constexpr double kOddsOfRight = 10;

// By the Savage-Dickey ratio: the density at no change, now and at the start.
double ChanceOfRight(const Block& block, const Vector3& change, const ErrorState& error) {
  // In units of the first deviations. An entry that is not used keeps its own.
  const Vector3 used = (block.first_std.array() > 0).cast<double>();
  const Vector3 scale = used.array() / (block.first_std.array() + 1 - used.array());
  Matrix3 covariance =
      scale.asDiagonal() * error.Block(block.index, block.index) * scale.asDiagonal();
  covariance.diagonal().array() += 1 - used.array() + Square(kCalibrationFloor);
  const Vector3 miss = scale.cwiseProduct(change);
  const double odds = kOddsOfRight * std::exp(-0.5 * miss.dot(covariance.inverse() * miss)) /
                      std::sqrt(covariance.determinant());
  return std::isfinite(odds) ? odds / (1 + odds) : 1;
}

}  // namespace

bool HasCalibration(const State& state) {
  return std::ranges::any_of(state.blocks,
                             [](const Block& block) { return !block.first_std.isZero(0); });
}

void AverageModels(Belief& belief) {
  if (!HasCalibration(belief.state)) return;
  ErrorState& error = belief.error;
  for (const Block& block : belief.state.blocks) {
    if (block.first_std.isZero(0)) continue;
    const auto change = [&] {
      return Vector3(block.value.position - block.first_value +
                     error.mean().segment<3>(block.index));
    };
    const Vector3 learnt = change();
    const double right = !block.shown        ? 1
                         : block.maybe_right ? ChanceOfRight(block, learnt, error)
                                             : 0;
    for (int axis = 0; axis < 3; ++axis) {
      const int index = block.index + axis;
      const double variance = error.Block<1>(index, index).value();
      if (block.first_std[axis] == 0 || !(variance > 0)) continue;
      const double miss2 = Square(learnt[axis]);
      const double doubt = (1 - right) * miss2 +
                           std::min(miss2, Square(kCalibrationFloor * block.first_std[axis])) / 4;
      error.Pull(index, (1 - right) * learnt[axis] - change()[axis], right * (doubt - variance));
    }
  }
  belief.Correct();
}

ErrorVector ModelAveragingAdjoint(const Belief& belief) {
  ErrorVector adjoint = ErrorVector::Zero(kMaxErrorSize);
  std::vector<int> entries;
  for (const Block& block : belief.state.blocks) {
    for (int axis = 0; axis < 3; ++axis) {
      if (block.first_std[axis] > 0) entries.push_back(block.index + axis);
    }
  }
  if (entries.empty()) return adjoint;
  const Belief averaged = ModelAverage(belief);
  const auto count = std::ssize(entries);
  const Eigen::MatrixXd covariance =
      Eigen::MatrixXd::NullaryExpr(count, count, [&](Eigen::Index i, Eigen::Index j) {
        return belief.error.Block<1>(entries[i], entries[j]).value();
      });
  adjoint(entries) = covariance.partialPivLu()
                         .solve(Eigen::VectorXd(averaged.state.Minus(belief.state)(entries)))
                         .eval();
  return adjoint;
}

const Belief& ModelAverageCache::Of(const Belief& belief) {
  if (!HasCalibration(belief.state)) return belief;
  const std::tuple print(belief.state.stamp, belief.state.position(),
                         belief.error.Block(kPosition, kPosition),
                         belief.error.Block(kVelocity, kVelocity));
  if (print_ != print) {
    print_ = print;
    AverageModels(averaged_ = belief);
  }
  return averaged_;
}

}  // namespace surefoot::model
