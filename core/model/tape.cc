#include "core/model/tape.h"

#include "core/base/simd.h"

namespace surefoot::model {
namespace {

double Dot(const double* column, Eigen::Index size, const ErrorVector& vector) {
  base::Doubles sums{};
  for (int row = 0; row < size; row += base::kDoubleLanes) {
    sums += base::Load(column + row) * base::Load(&vector[row]);
  }
  double sum = 0;
  for (int lane = 0; lane < base::kDoubleLanes; ++lane) sum += sums[lane];
  return sum;
}

// adjoint <- transition^T * adjoint
void Undo(const Transition& t, ErrorVector& adjoint) {
  const Vector3 velocity = adjoint.segment<3>(kVelocity);
  const Vector3 position = adjoint.segment<3>(kPosition);
  const Vector3 push = t.dt * (velocity + 0.5 * t.dt * position);
  if (t.biased) {
    Vector3 turn = adjoint.segment<3>(kRotation) + velocity.cross(t.velocity_lever) +
                   position.cross(t.position_lever);
    for (int i = 0; i < t.feet; ++i)
      turn += adjoint.segment<3>(FootIndex(i)).cross(t.foot_lever[i]);
    adjoint.segment<3>(kGyroBias) -= t.rotation.transpose() * (t.dt * turn);
    adjoint.segment<3>(kAccelerometerBias) -= t.rotation.transpose() * push;
  }
  adjoint.segment<3>(kRotation) += push.cross(Vector3(0, 0, -t.gravity));
  adjoint.segment<3>(kVelocity) += t.dt * position;
}

void Undo(const Tape::Clear& clear, ErrorVector& adjoint) {
  adjoint.segment<3>(clear.index).setZero();
}

void Undo(const Tape::Mix& mix, ErrorVector& adjoint) {
  adjoint.segment<3>(mix.from) += mix.gain.transpose() * adjoint.segment<3>(mix.to);
}

void Undo(const Tape::FootUpdate& update, ErrorVector& adjoint) {
  Vector3 unexplained = update.innovation;
  for (int i = 0; i < 3; ++i)
    unexplained[i] -= Dot(&update.gain(0, i), update.gain.rows(), adjoint);
  const Vector3 pull = update.whiten.transpose() * unexplained;
  adjoint.segment<3>(update.foot_index) += pull;
  adjoint.segment<3>(kPosition) -= pull;
}

void Undo(const Tape::RowUpdate& update, ErrorVector& adjoint) {
  const Eigen::Index size = update.gain.size();
  adjoint.head(size) +=
      update.jacobian * (update.innovation - Dot(update.gain.data(), size, adjoint));
}

}  // namespace

void Tape::Rewind(ErrorVector& adjoint) const {
  for (size_t i = size_; i-- > 0;) {
    std::visit([&](const auto& operation) { Undo(operation, adjoint); }, operations_[i]);
  }
}

}  // namespace surefoot::model
