// The state that both estimators keep, and the layout of its error.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>

#include "absl/container/inlined_vector.h"
#include "core/base/archive.h"
#include "core/base/stamping.h"
#include "core/lie/se_k3.h"
#include "core/model/block.h"
#include "core/types.h"

namespace surefoot::model {

// Where each three-vector starts in the error. The feet follow, and then the sensors' blocks. Every
// foot keeps its slot while it swings, filled with zeros.
inline constexpr int kRotation = 0;
inline constexpr int kVelocity = 3;
inline constexpr int kPosition = 6;
inline constexpr int kGyroBias = 9;
inline constexpr int kAccelerometerBias = 12;
constexpr int FootIndex(int foot) { return 15 + 3 * foot; }

// Only a bound for what is kept on the stack: work and memory follow the size in use.
inline constexpr int kMaxErrorSize = 128;

// An error is padded with zeros to whole pairs of the widest vectors that a CPU has.
constexpr int Padded(int size) { return (size + 15) / 16 * 16; }
using ErrorVector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxErrorSize, 1>;

// The error is right-invariant: the truth is Exp(xi) * X, and bias + zeta.
struct State {
  explicit State(int feet = 0) : group(2 + feet) {}

  int feet() const { return group.count() - 2; }
  int error_size() const {
    return blocks.empty() ? FootIndex(feet()) : blocks.back().index + blocks.back().size();
  }
  ErrorVector NoError() const { return ErrorVector::Zero(Padded(error_size())); }

  // Null until a measurement has opened it.
  const Block* Find(const BlockId& id) const;

  // Adds it if it is new. The error must then grow to match.
  Block& Open(const BlockId& id);

  Matrix3& rotation() { return group.rotation(); }
  const Matrix3& rotation() const { return group.rotation(); }
  Vector3& velocity() { return group.vector(0); }
  const Vector3& velocity() const { return group.vector(0); }
  Vector3& position() { return group.vector(1); }
  const Vector3& position() const { return group.vector(1); }
  Vector3& foot(int i) { return group.vector(2 + i); }
  const Vector3& foot(int i) const { return group.vector(2 + i); }

  Pose WorldFromBody() const { return {rotation(), origin + position()}; }

  // The stamp that was sent for this state, and where the body is expected to have been by then.
  StampedPose AsSent() const {
    return {stamp + stamping.shift,
            {rotation(), origin + position() + stamping.lag_s * velocity()}};
  }

  // The body's pose relative to `origin` at a moment inside the step that ended in this state.
  Pose LocalPoseAt(Stamp then) const;

  // Applies an error.
  void Retract(const ErrorVector& error);

  // The error that carries `base` to this state. Both must have the same origin and blocks.
  ErrorVector Minus(const State& base) const;

  // Moves the origin, leaving everything where it is in the world.
  void MoveOrigin(const Vector3& new_origin);

  Stamp stamp{};
  base::Stamping stamping;
  lie::SeK3 group;  // (R, v, p, d_1 ... d_N), with positions relative to `origin`.
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accelerometer_bias = Vector3::Zero();
  absl::InlinedVector<Block, 8> blocks;
  std::bitset<kMaxFeet> stance;

  // An invariant error couples position to heading by the distance from the origin, which would
  // exhaust double precision within kilometres. So the origin follows the robot.
  Vector3 origin = Vector3::Zero();

  // Counts the times that the world frame was replaced; see FrameChange.
  uint32_t frame = 0;

  // Over the last step: in the body frame, and in the world frame without gravity.
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 acceleration = Vector3::Zero();

  void Serialize(base::Archive archive);
};

// Calls `visit(position_index, rotation_index)` for each position in the error.
template <typename Visit>
void ForEachPosition(const State& state, Visit visit) {
  visit(kPosition, kRotation);
  for (int i = 0; i < state.feet(); ++i) {
    if (state.stance[i]) visit(FootIndex(i), kRotation);
  }
  for (const Block& block : state.blocks) {
    if (block.is_frame()) visit(block.index + 3, block.index);
  }
}

}  // namespace surefoot::model
