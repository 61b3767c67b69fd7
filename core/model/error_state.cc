#include "core/model/error_state.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/simd.h"
#include "core/lie/so3.h"
#include "core/model/tape.h"

namespace surefoot::model {
namespace {

// Three columns as long as an error.
using Columns = Eigen::Matrix<double, kMaxErrorSize, 3>;

// matrix += sum over k of left[k] * right[k]^T, on the leading `size` rows, and as many columns
// unless `columns` says otherwise. Rows are
// taken two vectors at a time so that each entry of `right` is loaded half as often.
template <size_t K>
void AddOuterProducts(double* matrix, int size, const std::array<const double*, K>& left,
                      const std::array<const double*, K>& right, int columns = kMaxErrorSize) {
  columns = std::min(columns, size);
  const ptrdiff_t stride = Padded(size);
  for (int row = 0; row < size; row += 2 * base::kDoubleLanes) {
    std::array<base::Doubles, K> upper;
    std::array<base::Doubles, K> lower;
    for (size_t k = 0; k < K; ++k) {
      upper[k] = base::Load(left[k] + row);
      lower[k] = base::Load(left[k] + row + base::kDoubleLanes);
    }
    for (int column = 0; column < columns; ++column) {
      double* entries = matrix + column * stride + row;
      base::Doubles upper_sum = base::Load(entries);
      base::Doubles lower_sum = base::Load(entries + base::kDoubleLanes);
      for (size_t k = 0; k < K; ++k) {
        upper_sum += upper[k] * right[k][column];
        lower_sum += lower[k] * right[k][column];
      }
      base::Store(entries, upper_sum);
      base::Store(entries + base::kDoubleLanes, lower_sum);
    }
  }
}

// L^-1 for the Cholesky factor L of a positive definite matrix.
Matrix3 InverseCholesky(const Matrix3& s) {
  constexpr double kTiny = 1e-18;  // Keeps round-off from ever making a NaN.
  // As L D L^T, so that the square roots need not wait for one another.
  const double d0 = 1 / std::max(s(0, 0), kTiny);
  const double l10 = s(1, 0) * d0;
  const double l20 = s(2, 0) * d0;
  const double d1 = 1 / std::max(s(1, 1) - l10 * s(1, 0), kTiny);
  const double s21 = s(2, 1) - l20 * s(1, 0);
  const double l21 = s21 * d1;
  const double d2 = 1 / std::max(s(2, 2) - l20 * s(2, 0) - l21 * s21, kTiny);
  const Vector3 r(std::sqrt(d0), std::sqrt(d1), std::sqrt(d2));
  Matrix3 inverse;
  inverse << r[0], 0, 0, -l10 * r[1], r[1], 0, (l10 * l21 - l20) * r[2], -l21 * r[2], r[2];
  return inverse;
}

// The part of a transition that changes only velocity and position. `get` and `set` reach the
// entries of an error, which may be numbers or whole vectors of them.
template <typename Get, typename Set>
void MoveVelocityAndPosition(const Transition& t, Get get, Set set) {
  const double fall = t.gravity * t.dt;
  const double bias_dt = t.biased ? t.dt : 0;
  for (int i = 0; i < 3; ++i) {
    auto change = -bias_dt * (t.rotation(i, 0) * get(kAccelerometerBias) +
                              t.rotation(i, 1) * get(kAccelerometerBias + 1) +
                              t.rotation(i, 2) * get(kAccelerometerBias + 2));
    if (i == 0) change += fall * get(kRotation + 1);
    if (i == 1) change -= fall * get(kRotation);
    const auto velocity = get(kVelocity + i);
    set(kPosition + i, get(kPosition + i) + t.dt * (velocity + 0.5 * change));
    set(kVelocity + i, velocity + change);
  }
}

void MoveVelocityAndPosition(const Transition& t, double* error) {
  MoveVelocityAndPosition(
      t, [&](int i) { return error[i]; }, [&](int i, double value) { error[i] = value; });
}

}  // namespace

ErrorState& ErrorState::operator=(const ErrorState& other) {
  entries_ = other.entries_;
  mean_ = other.mean_;
  size_ = other.size_;
  tape_ = nullptr;
  return *this;
}

ErrorVector ErrorState::Times(const ErrorVector& vector) const {
  const auto p = covariance();
  ErrorVector product(p.rows());
  for (int row = 0; row < p.rows(); row += 2 * base::kDoubleLanes) {
    base::Doubles upper{};
    base::Doubles lower{};
    for (int column = 0; column < size_; ++column) {
      const double* entries = p.data() + column * p.rows() + row;
      upper += base::Load(entries) * vector[column];
      lower += base::Load(entries + base::kDoubleLanes) * vector[column];
    }
    base::Store(&product[row], upper);
    base::Store(&product[row + base::kDoubleLanes], lower);
  }
  return product;
}

void ErrorState::Propagate(const Transition& t) {
  auto p = covariance();
  if (t.dt == 0) return;
  if (tape_ != nullptr) tape_->Add<Transition>() = t;
  PropagateVelocityAndPosition(t);
  PropagateGyroError(t);
  const double noise = t.accelerometer_noise2 * t.dt;
  for (int i = 0; i < 3; ++i) {
    p(kVelocity + i, kVelocity + i) += noise;
    p(kVelocity + i, kPosition + i) += noise * t.dt / 2;
    p(kPosition + i, kVelocity + i) += noise * t.dt / 2;
    p(kPosition + i, kPosition + i) += noise * t.dt * t.dt / 3;
    p(kGyroBias + i, kGyroBias + i) += t.gyro_bias_walk2 * t.dt;
    p(kAccelerometerBias + i, kAccelerometerBias + i) += t.accelerometer_bias_walk2 * t.dt;
  }
}

void ErrorState::PropagateVelocityAndPosition(const Transition& t) {
  auto p = covariance();
  // Six columns change. By symmetry the six rows equal them, once the block where they cross has
  // been transformed from the other side as well.
  for (int row = 0; row < size_; row += base::kDoubleLanes) {
    MoveVelocityAndPosition(
        t, [&](int column) { return base::Load(&p(row, column)); },
        [&](int column, base::Doubles values) { base::Store(&p(row, column), values); });
  }
  for (int column = kVelocity; column < kGyroBias; ++column) {
    MoveVelocityAndPosition(t, &p(0, column));
  }
  for (int other = 0; other < size_; ++other) {
    if (other >= kVelocity && other < kGyroBias) continue;
    for (int i = kVelocity; i < kGyroBias; ++i) p(i, other) = p(other, i);
  }
  MoveVelocityAndPosition(t, mean_.data());
}

void ErrorState::PropagateGyroError(const Transition& t) {
  auto p = covariance();
  // G carries a turn about the world's axes into every entry of the error. The bias and the noise
  // together then change the covariance by G V^T + V G^T, for the V below.
  alignas(64) Columns g;
  for (int row = 0; row < p.rows(); row += base::kDoubleLanes) {
    for (int i = 0; i < 3; ++i) base::Store(&g(row, i), base::Doubles{});
  }
  g.middleRows<3>(kRotation).setIdentity();
  g.middleRows<3>(kVelocity) = lie::Hat(t.velocity_lever);
  g.middleRows<3>(kPosition) = lie::Hat(t.position_lever);
  for (int i = 0; i < t.feet; ++i) g.middleRows<3>(FootIndex(i)) = lie::Hat(t.foot_lever[i]);

  const Matrix3 turn = (t.biased ? -t.dt : 0) * t.rotation;  // Per unit of bias error.
  Matrix3 half = 0.5 * turn * Block(kGyroBias, kGyroBias) * turn.transpose();
  half.diagonal().array() += 0.5 * t.gyro_noise2 * t.dt;
  half(2, 2) += 0.5 * t.heading_noise2 * t.dt;
  const Vector3 mean_turn = turn * mean_.segment<3>(kGyroBias);

  alignas(64) Columns v;
  for (int row = 0; row < p.rows(); row += base::kDoubleLanes) {
    base::Doubles mean = base::Load(&mean_[row]);
    for (int i = 0; i < 3; ++i) {
      base::Doubles sum{};
      for (int k = 0; k < 3; ++k) {
        sum +=
            base::Load(&p(row, kGyroBias + k)) * turn(i, k) + base::Load(&g(row, k)) * half(k, i);
      }
      base::Store(&v(row, i), sum);
      mean += base::Load(&g(row, i)) * mean_turn[i];
    }
    base::Store(&mean_[row], mean);
  }
  AddOuterProducts<6>(p.data(), size_, {&g(0, 0), &g(0, 1), &g(0, 2), &v(0, 0), &v(0, 1), &v(0, 2)},
                      {&v(0, 0), &v(0, 1), &v(0, 2), &g(0, 0), &g(0, 1), &g(0, 2)});
}

void ErrorState::UpdateFoot(int foot_index, const Vector3& residual, const Matrix3& noise) {
  auto p = covariance();
  const Matrix3 whiten =
      InverseCholesky((Block(foot_index, foot_index) - Block(foot_index, kPosition)) -
                      (Block(kPosition, foot_index) - Block(kPosition, kPosition)) + noise);
  const Vector3 innovation =
      whiten * (residual - mean_.segment<3>(foot_index) + mean_.segment<3>(kPosition));

  // With W = P H^T L^-T the covariance loses W W^T. H only picks columns.
  alignas(64) Columns w;
  alignas(64) Columns minus_w;
  for (int row = 0; row < p.rows(); row += base::kDoubleLanes) {
    std::array<base::Doubles, 3> picked;
    base::Doubles mean = base::Load(&mean_[row]);
    for (int i = 0; i < 3; ++i) {
      picked[i] = base::Load(&p(row, foot_index + i)) - base::Load(&p(row, kPosition + i));
      base::Doubles sum{};
      for (int k = 0; k <= i; ++k) sum += picked[k] * whiten(i, k);
      base::Store(&w(row, i), sum);
      base::Store(&minus_w(row, i), -sum);
      mean += sum * innovation[i];
    }
    base::Store(&mean_[row], mean);
  }
  AddOuterProducts<3>(p.data(), size_, {&minus_w(0, 0), &minus_w(0, 1), &minus_w(0, 2)},
                      {&w(0, 0), &w(0, 1), &w(0, 2)});
  if (tape_ != nullptr) {
    auto& record = tape_->Add<Tape::FootUpdate>();
    record.foot_index = foot_index;
    record.gain = w.topRows(p.rows());
    record.whiten = whiten;
    record.innovation = innovation;
  }
}

ErrorState::Innovation ErrorState::Update(const Row& row) {
  auto p = covariance();
  const ErrorVector picked = Times(row.jacobian);
  const double variance = 1 + std::max(0., row.jacobian.dot(picked));
  const double scale = 1 / std::sqrt(variance);
  const double innovation = scale * (row.residual - row.jacobian.dot(mean_));
  const ErrorVector w = scale * picked;
  const ErrorVector minus_w = -w;
  mean_ += innovation * w;
  AddOuterProducts<1>(p.data(), size_, {minus_w.data()}, {w.data()});
  if (tape_ != nullptr) tape_->Add<Tape::RowUpdate>() = {w, scale * row.jacobian, innovation};
  return {Square(innovation), variance};
}

void ErrorState::Copy(int to, int from) {
  Clear(to);
  Mix(to, from, Matrix3::Identity());
}

void ErrorState::Clear(int index) {
  auto p = covariance();
  p.middleCols<3>(index).setZero();
  p.middleRows<3>(index).setZero();
  mean_.segment<3>(index).setZero();
  if (tape_ != nullptr) tape_->Add<Tape::Clear>() = {index};
}

void ErrorState::Mix(int to, int from, const Matrix3& gain) {
  const Target target = {to, gain};
  Mix({&target, 1}, from);
}

void ErrorState::Mix(std::span<const Target> targets, int from) {
  auto p = covariance();
  for (const auto& [to, gain] : targets) {
    for (int row = 0; row < size_; row += base::kDoubleLanes) {
      const std::array source = {base::Load(&p(row, from)), base::Load(&p(row, from + 1)),
                                 base::Load(&p(row, from + 2))};
      for (int i = 0; i < 3; ++i) {
        base::Store(&p(row, to + i), base::Load(&p(row, to + i)) + source[0] * gain(i, 0) +
                                         source[1] * gain(i, 1) + source[2] * gain(i, 2));
      }
    }
    mean_.segment<3>(to) += gain * mean_.segment<3>(from);
    if (tape_ != nullptr) tape_->Add<Tape::Mix>() = {to, from, gain};
  }
  // The rows follow by symmetry, once the blocks where they cross the columns have been mixed too.
  for (const Target& row : targets) {
    for (const Target& column : targets)
      p.block<3, 3>(row.to, column.to) += row.gain * Block(from, column.to);
  }
  for (const Target& target : targets) Mirror(target.to);
}

void ErrorState::Transform(int index, const Matrix3& matrix) {
  auto p = covariance();
  for (int row = 0; row < size_; ++row)
    p.block<1, 3>(row, index) = (p.block<1, 3>(row, index) * matrix.transpose()).eval();
  p.block<3, 3>(index, index) = matrix * Block(index, index);
  Mirror(index);
  mean_.segment<3>(index) = matrix * mean_.segment<3>(index);
  if (tape_ != nullptr) tape_->Add<Tape::Mix>() = {index, index, matrix - Matrix3::Identity()};
}

void ErrorState::AddNoise(const ErrorVector& direction) {
  auto p = covariance();
  AddOuterProducts<1>(p.data(), size_, {direction.data()}, {direction.data()});
}

void ErrorState::AddToColumns(int columns, const ErrorVector& left, const ErrorVector& right) {
  AddOuterProducts<1>(covariance().data(), size_, {left.data()}, {right.data()}, columns);
}

void ErrorState::Grow(int size) {
  if (size <= size_) return;
  const Eigen::MatrixXd before = size_ > 0 ? Eigen::MatrixXd(covariance()) : Eigen::MatrixXd();
  entries_.assign(sizeof(double) * Padded(size) * size / sizeof(Pack), Pack());
  mean_.conservativeResizeLike(ErrorVector::Zero(Padded(size)));
  size_ = size;
  covariance().topLeftCorner(before.rows(), before.cols()) = before;
}

// The covariance goes column by column.
void ErrorState::Serialize(base::Archive archive) {
  for (int column = 0; column < size_; ++column)
    archive.Reals({&covariance()(0, column), static_cast<size_t>(size_)});
  for (double& entry : mean_) archive.Transient(entry);
}

void ErrorState::Symmetrize() {
  auto p = covariance();
  for (int j = 0; j < size_; ++j) {
    for (int i = 0; i < j; ++i) {
      p(i, j) = p(j, i) = 0.5 * (p(i, j) + p(j, i));
    }
  }
}

void ErrorState::Mirror(int index) {
  auto p = covariance();
  const double* column = &p(0, index);
  const ptrdiff_t stride = p.rows();
  const auto copy = [&](int begin, int end) {
    double* row = p.data() + begin * stride + index;
    for (int other = begin; other < end; ++other, row += stride) {
      for (int i = 0; i < 3; ++i) row[i] = column[i * stride + other];
    }
  };
  copy(0, index);
  copy(index + 3, size_);
}

}  // namespace surefoot::model
