// The one problem: the body's path, the IMU's biases and every setting, to fit all that was
// measured.
#pragma once

#include "client/calibrate/feet.h"
#include "client/calibrate/path.h"

namespace surefoot::calibrate {

// Changes of some settings. `std` holds their priors before the problem is solved; zero holds one.
template <int N>
struct Unknowns {
  using Vector = Eigen::Matrix<double, N, 1>;
  Vector change = Vector::Zero();
  Vector std = Vector::Zero();
};

// A sensor that sees where it is: a LiDAR, an antenna, or a truth's marker.
struct Track {
  enum : uint8_t { kRotation = 0, kTranslation = 3, kClock = 6 };

  std::vector<PoseObservation> observations;
  bool turns = false;  // Whether they have orientations. If not, their `by_time` is found here.
  bool level = false;  // Whether its frame's z is up.
  Vector3 position = Vector3::Zero();  // In use.
  // How its frame drifts: in rad and m over the root of a metre, and in m over that of a second.
  double turn_drift = 0;
  double shift_drift = 0;
  double random_walk = 0;
  Unknowns<7> extrinsics;
};

struct Legs {
  enum : uint8_t { kRotation = 0, kRadius = 3, kClock = 4, kSink = 5 };

  std::vector<Hold> holds;
  // The turn is of the URDF's IMU link, in the body frame. Feet sink by a share of their travel,
  // which is no setting, but would pass for a pitch.
  Unknowns<6> common;
  std::array<Unknowns<kMostJoints>, kMaxFeet> offsets;
};

// Improves the path, and fills in the changes and their deviations.
absl::Status Solve(const ImuConfig& imu, const robot::Robot& robot, Path& path,
                   std::span<Track* const> tracks, Legs& legs);

}  // namespace surefoot::calibrate
