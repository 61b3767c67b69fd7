#pragma once

#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/model/aiding_measurement.h"
#include "core/model/motion.h"
#include "core/model/state.h"

namespace surefoot::model {

class Tape;

// A Gaussian over the error, with the linear operations that a step is made of. They use the block
// structure of their matrices and the CPU's vector instructions, and allocate only to grow.
class ErrorState {
 public:
  explicit ErrorState(int size = FootIndex(0)) { Grow(size); }
  ErrorState(const ErrorState& other) { *this = other; }
  ErrorState& operator=(const ErrorState& other);
  ~ErrorState() = default;

  int size() const { return size_; }
  ErrorVector& mean() { return mean_; }
  const ErrorVector& mean() const { return mean_; }

  // The covariance between the N entries from `row` and the N entries from `column`.
  template <int N = 3>
  Eigen::Matrix<double, N, N> Block(int row, int column) const {
    return covariance().template block<N, N>(row, column);
  }

  // The covariance times `vector`.
  ErrorVector Times(const ErrorVector& vector) const;

  // While a tape is set, every operation but added noise is recorded on it. Copies have none.
  void Record(Tape* tape) { tape_ = tape; }

  void Propagate(const Transition& transition);

  // Takes in residual = error[foot] - error[kPosition] + noise.
  void UpdateFoot(int foot_index, const Vector3& residual, const Matrix3& noise);

  // Returns the innovation squared over its variance, and that variance.
  struct Innovation {
    double chi2 = 0;
    double variance = 1;
  };
  Innovation Update(const Row& row);

  // error[to] = error[from], and error[index] = 0, for three entries.
  void Copy(int to, int from);
  void Clear(int index);

  // error[to] += gain * error[from], for three entries; `to` and `from` differ.
  void Mix(int to, int from, const Matrix3& gain);

  // The same for several at once.
  struct Target {
    int to;
    Matrix3 gain;
  };
  void Mix(std::span<const Target> targets, int from);

  // error[index] = matrix * error[index], for three entries.
  void Transform(int index, const Matrix3& matrix);

  template <int N = 3>
  void AddNoise(int index, const Eigen::Matrix<double, N, N>& noise) {
    covariance().template block<N, N>(index, index) += noise;
  }

  // Adds noise along one direction, whose length is its standard deviation.
  void AddNoise(const ErrorVector& direction);

  ErrorVector Column(int index) const { return covariance().col(index); }

  // Adds left * right^T to the covariance's leading columns.
  void AddToColumns(int columns, const ErrorVector& left, const ErrorVector& right);

  // The new entries are zero, and certain.
  void Grow(int size);

  // Removes the asymmetry that round-off gathers.
  void Symmetrize();

  // It must already have its size.
  void Serialize(base::Archive archive);

 private:
  // Copies three columns onto the rows of the same index, except where they cross.
  void Mirror(int index);
  void PropagateVelocityAndPosition(const Transition& transition);
  void PropagateGyroError(const Transition& transition);

  // It has a column for each entry of the error, as long as the mean with its padding.
  Eigen::Map<Eigen::MatrixXd> covariance() {
    return {entries_.front().values.data(), mean_.size(), size_};
  }
  Eigen::Map<const Eigen::MatrixXd> covariance() const {
    return {entries_.front().values.data(), mean_.size(), size_};
  }

  struct alignas(64) Pack {
    std::array<double, 8> values{};
  };
  std::vector<Pack> entries_;
  ErrorVector mean_;
  int size_ = 0;
  Tape* tape_ = nullptr;
};

}  // namespace surefoot::model
