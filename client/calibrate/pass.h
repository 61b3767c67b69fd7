// One run of the filter over a walk, which gives the batch problem its start and its scans' poses.
#pragma once

#include <bitset>

#include "client/calibrate/walk.h"
#include "core/timing/timed.h"

namespace surefoot::calibrate {

// Where a sensor saw itself, in a frame of its own. The first four members are as in MapPose.
struct PoseObservation {
  Stamp stamp{};
  Pose pose;  // With the body's axes by the extrinsics in use, and the sensor's origin.
  Matrix6 sqrt_information = Matrix6::Zero();
  Vector6 by_time = Vector6::Zero();
  bool starts_frame = false;
};

struct Pass {
  struct Moment {
    Stamp stamp{};
    Pose pose;
    Vector3 velocity;
    std::bitset<kMaxFeet> down;
  };

  // The first from this stamp on, or else the last.
  const Moment& At(Stamp stamp) const;

  std::vector<Moment> moments;  // In the last world frame.
  std::vector<PoseObservation> scans;
  Estimate last;
  Summary summary;
};

// Of the LiDARs only the first takes part, and outside odometry only `with_odometry`.
absl::StatusOr<Pass> RunPass(const Walk& walk, const Config& config, const logs::SensorSet& sensors,
                             bool with_odometry = false);

}  // namespace surefoot::calibrate
