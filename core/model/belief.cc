#include "core/model/belief.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/feet.h"

namespace surefoot::model {
namespace {

constexpr double kMaxDistanceFromOrigin = 20;

void MoveOrigin(const Vector3& origin, State& state, ErrorState& error) {
  const Matrix3 gain = lie::Hat(state.origin - origin);
  ForEachPosition(state, [&](int position, int rotation) { error.Mix(position, rotation, gain); });
  state.MoveOrigin(origin);
}

// Of the plain error of `vector`, which is its invariant error at `index` - vector^ xi_R: the
// covariance with the rotation error, and with itself.
Matrix3 PlainWithRotation(const ErrorState& error, int index, const Vector3& vector) {
  return error.Block(index, kRotation) - lie::Hat(vector) * error.Block(kRotation, kRotation);
}

Matrix3 Plain(const ErrorState& error, int index, const Vector3& vector) {
  const Matrix3 plain = error.Block(index, index) -
                        lie::Hat(vector) * error.Block(kRotation, index) +
                        PlainWithRotation(error, index, vector) * lie::Hat(vector);
  return 0.5 * (plain + plain.transpose());
}

}  // namespace

void Belief::Run(const Step& step, const State* linearization) {
  error.Propagate(Predict(step.motion, state));
  if (linearization != nullptr) {
    if (linearization->origin != state.origin) MoveOrigin(linearization->origin, state, error);
  } else if (state.position().squaredNorm() > Square(kMaxDistanceFromOrigin)) {
    MoveOrigin(state.origin + state.position(), state, error);
  }
  if (!step.unseen_variance.isZero(0))
    InflatePoseCovariance(std::sqrt(step.unseen_variance[3]),
                          step.unseen_variance.head<3>().cwiseSqrt());
  const std::bitset<kMaxFeet> held = MoveFeet(step, state, error);
  for (const AidingMeasurement& aid : step.aids) Prepare(aid, state, error);

  if (linearization != nullptr) {
    error.mean() += state.Minus(*linearization);
    state.group = linearization->group;
    state.gyro_bias = linearization->gyro_bias;
    state.accelerometer_bias = linearization->accelerometer_bias;
    state.blocks = linearization->blocks;
  }

  ObserveFeet(step, held, state, error);
  for (const AidingMeasurement& aid : step.aids) {
    for (const Row& row : Observe(aid, state)) error.Update(row);
  }
}

void Belief::Correct() {
  state.Retract(error.mean());
  error.mean().setZero();
}

Belief::Agreement Belief::Test(const AidingMeasurement& aid) const {
  Belief trial = *this;
  Prepare(aid, trial.state, trial.error);
  Agreement agreement;
  for (const Row& row : Observe(aid, trial.state)) {
    const ErrorState::Innovation innovation = trial.error.Update(row);
    agreement.chi2 += innovation.chi2;
    agreement.log_likelihood -= 0.5 * (innovation.chi2 + std::log(innovation.variance));
  }
  return agreement;
}

void Belief::ChangeFrame(const Pose& new_from_old) {
  const Matrix3& turn = new_from_old.rotation;
  state.origin = new_from_old * state.origin;
  state.rotation() = turn * state.rotation();
  for (int k = 0; k < state.group.count(); ++k)
    state.group.vector(k) = turn * state.group.vector(k);
  state.acceleration = turn * state.acceleration;
  for (int index = 0; index < FootIndex(state.feet()); index += 3) {
    if (index != kGyroBias && index != kAccelerometerBias) error.Transform(index, turn);
  }
  for (Block& block : state.blocks) {
    if (!block.is_frame()) continue;
    block.value = Pose{.rotation = turn} * block.value;
    for (int i = 0; i < block.size(); i += 3) error.Transform(block.index + i, turn);
  }
}

void Belief::Redefine(bool keep_height) {
  // With the origin at the body, a turn of the whole world shows in the rotations' errors alone.
  MoveOrigin(state.origin + state.position(), state, error);
  const Matrix3 heading = Vector3::UnitZ().asDiagonal();
  const Matrix3 place = Vector3(1, 1, keep_height ? 0 : 1).asDiagonal();
  ForEachPosition(state, [&](int position, int rotation) {
    if (position != kPosition) error.Mix(position, kPosition, -place);
    if (rotation != kRotation) error.Mix(rotation, kRotation, -heading);
  });
  error.Transform(kPosition, Matrix3::Identity() - place);
  error.Transform(kRotation, Matrix3::Identity() - heading);
}

void Belief::InflatePoseCovariance(double yaw_std, const Vector3& position_std, Inflated inflated,
                                   const std::optional<Vector3>& pivot) {
  const auto for_each = [&](auto visit) {
    ForEachPosition(state, [&](int position, int rotation) {
      if (inflated == Inflated::kEverything || rotation == kRotation) visit(position, rotation);
    });
  };
  const Vector3 turn(0, 0, yaw_std);
  ErrorVector direction = state.NoError();
  for_each([&](int position, int rotation) {
    direction.segment<3>(rotation) = turn;
    direction.segment<3>(position) =
        (pivot ? Vector3(*pivot - state.origin) : state.position()).cross(turn);
  });
  error.AddNoise(direction);
  for (int axis = 0; axis < 3; ++axis) {
    direction.setZero();
    for_each([&](int position, int) { direction[position + axis] = position_std[axis]; });
    error.AddNoise(direction);
  }
}

void Belief::InflateMotionCovariance(double tilt_std, double velocity_std) {
  for (int axis = 0; axis < 2; ++axis) {
    const Vector3 turn = tilt_std * Vector3::Unit(axis);
    ErrorVector direction = state.NoError();
    direction.segment<3>(kRotation) = turn;
    direction.segment<3>(kVelocity) = state.velocity().cross(turn);
    direction.segment<3>(kPosition) = state.position().cross(turn);
    for (int i = 0; i < state.feet(); ++i)
      direction.segment<3>(FootIndex(i)) = state.foot(i).cross(turn);
    error.AddNoise(direction);
  }
  error.AddNoise<3>(kVelocity, Square(velocity_std) * Matrix3::Identity());
}

Matrix6 Belief::PoseCovariance() const {
  const Matrix3 cross = PlainWithRotation(error, kPosition, state.position());
  const Matrix3 rotation = error.Block(kRotation, kRotation);
  Matrix6 covariance;
  covariance << Plain(error, kPosition, state.position()), cross, cross.transpose(),
      0.5 * (rotation + rotation.transpose());
  return covariance;
}

Matrix3 Belief::VelocityCovariance() const { return Plain(error, kVelocity, state.velocity()); }

void Belief::Serialize(base::Archive archive) {
  state.Serialize(archive);
  if (archive.reading()) error = ErrorState(state.error_size());
  archive.Lasting("covariance", error);
}

}  // namespace surefoot::model
