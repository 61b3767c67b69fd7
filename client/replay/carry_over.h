#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "proto/geometry.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot {

// A state on its way to a file.
struct StateRow {
  Stamp stamp{};
  uint32_t frame = 0;
  Eigen::Quaterniond orientation = Eigen::Quaterniond::Identity();
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  Matrix3 position_covariance = Matrix3::Zero();
  Matrix3 velocity_covariance = Matrix3::Zero();
  Matrix3 rotation_covariance = Matrix3::Zero();
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accelerometer_bias = Vector3::Zero();
  std::array<v1::FootState, kMaxFeet> feet{};

  static StateRow From(const v1::Estimate& estimate);
  static StateRow From(int64_t stamp_ns, uint32_t frame, const v1::Pose& pose);

  Pose pose() const { return {orientation.toRotationMatrix(), position}; }
};

// The changes of frame that lead to east-north-up, as they become known.
class EarthAlignment {
 public:
  // Without GPS there is nothing to wait for.
  explicit EarthAlignment(bool has_gps) : settled_(!has_gps) {}

  // A change after the first alignment moves nothing that came before it.
  void Add(const v1::FrameChange& change) { changes_.push_back(change); }
  void Settle(uint32_t frame);
  void SettleAtLatest() { Settle(static_cast<uint32_t>(changes_.size())); }
  bool settled() const { return settled_; }

  void CarryOver(StateRow& row) const;

 private:
  // From one frame to the settled one.
  struct Carry {
    Pose positions;
    Matrix3 orientations = Matrix3::Identity();
  };

  bool settled_;
  std::vector<v1::FrameChange> changes_;
  std::vector<Carry> carries_;
};

// Holds rows, in a temporary file, until they can be passed on in east-north-up.
class RowBuffer {
 public:
  RowBuffer(const EarthAlignment& alignment, std::function<void(const StateRow&)> pass_on)
      : alignment_(alignment), pass_on_(std::move(pass_on)) {}

  absl::Status Add(StateRow row);

  // Passes on what is held, if the alignment has settled.
  absl::Status Flush();

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  const EarthAlignment& alignment_;
  std::function<void(const StateRow&)> pass_on_;
  std::unique_ptr<std::FILE, Close> held_;
};

}  // namespace surefoot
