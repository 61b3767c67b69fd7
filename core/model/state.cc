#include "core/model/state.h"

#include "core/lie/so3.h"

namespace surefoot::model {
namespace {

// Where the group's k-th vector starts in the error.
constexpr int VectorIndex(int k) { return k < 2 ? kVelocity + 3 * k : FootIndex(k - 2); }

}  // namespace

const Block* State::Find(const BlockId& id) const {
  const auto found = std::ranges::find(blocks, id, &Block::id);
  return found == blocks.end() ? nullptr : &*found;
}

Block& State::Open(const BlockId& id) {
  const auto found = std::ranges::find(blocks, id, &Block::id);
  return found != blocks.end() ? *found : blocks.emplace_back(Block{id, error_size()});
}

Pose State::LocalPoseAt(Stamp then) const {
  const double age = Seconds(stamp - then);
  return {rotation() * lie::ExpSo3(-age * angular_velocity),
          position() - age * velocity() + 0.5 * age * age * acceleration};
}

void State::Retract(const ErrorVector& error) {
  group.PerturbLeft(error.segment<3>(kRotation),
                    [&](int k) { return error.segment<3>(VectorIndex(k)); });
  gyro_bias += error.segment<3>(kGyroBias);
  accelerometer_bias += error.segment<3>(kAccelerometerBias);
  for (Block& block : blocks) {
    const Vector3 first = error.segment<3>(block.index);
    if (block.is_frame()) {
      block.value =
          Pose{lie::ExpSo3(first), lie::LeftJacobian(first) * error.segment<3>(block.index + 3)} *
          block.value;
    } else {
      block.value.position += first;
    }
  }
}

ErrorVector State::Minus(const State& base) const {
  ErrorVector error = NoError();
  error.segment<3>(kRotation) = group.LeftDifference(
      base.group, [&](int k, const Vector3& rho) { error.segment<3>(VectorIndex(k)) = rho; });
  error.segment<3>(kGyroBias) = gyro_bias - base.gyro_bias;
  error.segment<3>(kAccelerometerBias) = accelerometer_bias - base.accelerometer_bias;
  for (size_t i = 0; i < std::min(blocks.size(), base.blocks.size()); ++i) {
    const Block& block = blocks[i];
    if (!block.is_frame()) {
      error.segment<3>(block.index) = block.value.position - base.blocks[i].value.position;
      continue;
    }
    const Pose change = block.value * base.blocks[i].value.Inverse();
    const Vector3 phi = lie::LogSo3(change.rotation);
    error.segment<3>(block.index) = phi;
    error.segment<3>(block.index + 3) = lie::InverseLeftJacobian(phi) * change.position;
  }
  return error;
}

void State::MoveOrigin(const Vector3& new_origin) {
  const Vector3 shift = new_origin - origin;
  origin = new_origin;
  position() -= shift;
  for (int i = 0; i < feet(); ++i) {
    if (stance[i]) foot(i) -= shift;
  }
  for (Block& block : blocks) {
    if (block.is_frame()) block.value.position -= shift;
  }
}

void State::Serialize(base::Archive archive) {
  int count = feet();
  archive.Lasting("foot_count", count);
  if (count != feet()) group = lie::SeK3(2 + count);
  archive.Lasting("stamp", stamp);
  archive.Lasting("stamping", stamping);
  archive.Lasting("rotation", rotation());
  archive.Lasting("velocity", velocity());
  archive.Lasting("position", position());
  for (int i = 0; i < count; ++i) archive.Lasting("feet", foot(i));
  archive.Lasting("gyro_bias", gyro_bias);
  archive.Lasting("accelerometer_bias", accelerometer_bias);
  archive.Lasting("blocks", blocks);
  archive.Lasting("stance", stance);
  archive.Lasting("origin", origin);
  archive.Lasting("frame", frame);
  archive.Lasting("angular_velocity", angular_velocity);
  archive.Lasting("acceleration", acceleration);
}

}  // namespace surefoot::model
