#include "client/replay/carry_over.h"

#include "core/status.h"

namespace surefoot {
namespace {

absl::Status NoRoom() {
  return absl::DataLossError("a temporary file cannot be written. Check that /tmp has room.");
}

}  // namespace

StateRow StateRow::From(int64_t stamp_ns, uint32_t frame, const v1::Pose& pose) {
  const v1::Quaternion& q = pose.orientation();
  return {.stamp = Stamp(stamp_ns),
          .frame = frame,
          .orientation = {q.w(), q.x(), q.y(), q.z()},
          .position = FromProto(pose.position())};
}

StateRow StateRow::From(const v1::Estimate& estimate) {
  StateRow row = From(estimate.stamp_ns(), estimate.frame(), estimate.world());
  row.velocity = FromProto(estimate.velocity());
  if (estimate.pose_covariance_size() == 36 && estimate.velocity_covariance_size() == 9) {
    const Eigen::Map<const Matrix6> pose(estimate.pose_covariance().data());
    row.position_covariance = pose.topLeftCorner<3, 3>();
    row.rotation_covariance = pose.bottomRightCorner<3, 3>();
    row.velocity_covariance = Matrix3(estimate.velocity_covariance().data());
  }
  row.gyro_bias = FromProto(estimate.gyro_bias());
  row.accelerometer_bias = FromProto(estimate.accelerometer_bias());
  for (int i = 0; i < std::min(estimate.feet_size(), kMaxFeet); ++i) row.feet[i] = estimate.feet(i);
  return row;
}

void EarthAlignment::Settle(uint32_t frame) {
  if (std::exchange(settled_, true)) return;
  carries_.resize(std::min<size_t>(frame, changes_.size()));
  Carry carry;
  for (size_t i = carries_.size(); i-- > 0;) {
    const Pose change = FromProto(changes_[i].new_from_old());
    if (!changes_[i].heading_only()) carry.positions = carry.positions * change;
    carry.orientations *= change.rotation;
    carries_[i] = carry;
  }
}

void EarthAlignment::CarryOver(StateRow& row) const {
  if (row.frame >= carries_.size()) return;
  const Carry& carry = carries_[row.frame];
  const Matrix3& turn = carry.positions.rotation;
  row.orientation = (Eigen::Quaterniond(carry.orientations) * row.orientation).normalized();
  row.rotation_covariance =
      carry.orientations * row.rotation_covariance * carry.orientations.transpose();
  row.position = carry.positions * row.position;
  row.velocity = turn * row.velocity;
  row.position_covariance = turn * row.position_covariance * turn.transpose();
  row.velocity_covariance = turn * row.velocity_covariance * turn.transpose();
}

absl::Status RowBuffer::Add(StateRow row) {
  if (alignment_.settled()) {
    SUREFOOT_RETURN_IF_ERROR(Flush());
    alignment_.CarryOver(row);
    pass_on_(row);
    return absl::OkStatus();
  }
  if (held_ == nullptr) held_.reset(std::tmpfile());
  return held_ != nullptr && std::fwrite(&row, sizeof row, 1, held_.get()) == 1 ? absl::OkStatus()
                                                                                : NoRoom();
}

absl::Status RowBuffer::Flush() {
  if (held_ == nullptr || !alignment_.settled()) return absl::OkStatus();
  const auto held = std::move(held_);
  if (std::fseek(held.get(), 0, SEEK_SET) != 0) return NoRoom();
  for (StateRow row; std::fread(static_cast<void*>(&row), sizeof row, 1, held.get()) == 1;) {
    alignment_.CarryOver(row);
    pass_on_(row);
  }
  return absl::OkStatus();
}

}  // namespace surefoot
