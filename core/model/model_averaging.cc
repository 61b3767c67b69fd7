#include "core/model/model_averaging.h"

#include <Eigen/LU>
#include <cmath>

namespace surefoot::model {
namespace {

// The odds on a setting being right. The question is asked again at every step, and chance must not
// win once.
constexpr double kOddsOfRight = 10;

// Changes of single entries' means and variances, which the other entries follow as far as they are
// correlated. Each adds v g gᵀ to the covariance. That is put off, since few columns may be wanted.
class Pulls {
 public:
  explicit Pulls(ErrorState& error) : error_(error) {}

  double Entry(int row, int column) const {
    double entry = error_.Block<1>(row, column).value();
    for (const auto& [gain, variance] : pulls_) entry += variance * gain[row] * gain[column];
    return entry;
  }

  void Add(int index, double shift, double variance) {
    ErrorVector column = error_.Column(index);
    for (const auto& [gain, earlier] : pulls_) column += earlier * gain[index] * gain;
    column *= 1 / column[index];
    error_.mean() += shift * column;
    pulls_.emplace_back(column, variance);
  }

  void Apply(int columns) {
    for (const auto& [gain, variance] : pulls_) error_.AddToColumns(columns, variance * gain, gain);
  }

 private:
  ErrorState& error_;
  absl::InlinedVector<std::pair<ErrorVector, double>, 32> pulls_;
};

// By the Savage-Dickey ratio: the density at no change, now and at the start.
double ChanceOfRight(const Block& block, const Vector3& change, const Pulls& pulls) {
  // In units of the first deviations. An entry that is not used keeps its own.
  const Vector3 used = (block.first_std.array() > 0).cast<double>();
  const Vector3 scale = used.array() / (block.first_std.array() + 1 - used.array());
  Matrix3 covariance;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j)
      covariance(i, j) = scale[i] * scale[j] * pulls.Entry(block.index + i, block.index + j);
  }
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

void AverageModels(Belief& belief, int columns) {
  if (!HasCalibration(belief.state)) return;
  ErrorState& error = belief.error;
  Pulls pulls(error);
  for (const Block& block : belief.state.blocks) {
    if (block.first_std.isZero(0)) continue;
    const auto change = [&] {
      return Vector3(block.value.position - block.first_value +
                     error.mean().segment<3>(block.index));
    };
    const Vector3 learnt = change();
    const double right = !block.shown        ? 1
                         : block.maybe_right ? ChanceOfRight(block, learnt, pulls)
                                             : 0;
    for (int axis = 0; axis < 3; ++axis) {
      const int index = block.index + axis;
      const double variance = pulls.Entry(index, index);
      if (block.first_std[axis] == 0 || !(variance > 0)) continue;
      const double miss2 = Square(learnt[axis]);
      const double doubt = (1 - right) * miss2 +
                           std::min(miss2, Square(kCalibrationFloor * block.first_std[axis])) / 4;
      pulls.Add(index, (1 - right) * learnt[axis] - change()[axis], right * (doubt - variance));
    }
  }
  pulls.Apply(columns);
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
    AverageModels(averaged_ = belief, FootIndex(0));
  }
  return averaged_;
}

}  // namespace surefoot::model
