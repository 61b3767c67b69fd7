// Maps without the physics: a LiDAR is carried along a path, with odometry that drifts as it is
// told.
#pragma once

#include <vector>

#include "client/simulator/lidar.h"
#include "core/lidar/downsample.h"
#include "core/map/map_frame.h"

namespace surefoot::testing {

class Surveyor {
 public:
  struct Options {
    MapConfig map;
    uint64_t seed = 1;
    sim::Scanner scanner = sim::Scanner::kSixteenBeams;
    double scan_m = 0.25;  // It makes five scans a second.
    double drift = 0;  // The standard deviation of its error of scale; it turns and sinks to match.
  };
  struct Moment {
    double seconds = 0;
    Pose truth;
    Estimate estimate;
  };

  explicit Surveyor(const Options& options);

  // Along straight lines, facing the way. Its odometry does not feel a jump to the first point.
  void Walk(const sim::World& world, const std::vector<Vector3>& path);
  // The scans lose their track, as when it is picked up and put down.
  void Carry() { frame_.Break(); }
  // A second in a closed cabin, in which only the IMU feels it rise.
  void RideLift(double rise_m);
  void SetPose(const Pose& pose);
  void AddFix(const GpsFix& fix) { frame_.Add(fix); }
  SharedMap Finish();

  const std::vector<Moment>& moments() const { return moments_; }
  MapSummary summary() const { return frame_.summary(); }

  // The loops that join keyframes other than as they truly lie.
  int FalseLoops() const;

 private:
  void Scan(sim::Lidar& lidar, const Pose& truth);
  void RunJob();

  Options options_;
  Output output_;
  health::Monitor monitor_{output_.warnings};
  map::MapFrame frame_;
  sim::Random random_;
  Vector6 bias_;  // For each metre.
  lidar::Downsampler downsampler_;
  std::optional<Pose> last_truth_;
  Vector3 ground_velocity_ = Vector3::Zero();
  Pose odom_from_body_;
  Pose odom_from_own_;
  uint32_t own_frame_ = 0;
  std::vector<Moment> moments_;
  std::vector<Vector3> keyframes_;  // Where each truly is.
};

inline constexpr double kCarriedAtM = 0.5;

// So many metres of a world's route, from so far along it.
std::vector<Vector3> AlongRoute(const sim::World& world, double from_m, double length_m);

// A corridor along x, with so many rooms on its left that are all furnished alike. The n-th has its
// door at n * kRoomPitchM. Each floor is kStoreyM above the last, and just like it.
inline constexpr double kRoomPitchM = 5;
inline constexpr double kStoreyM = 3;
sim::World Hotel(int rooms, int floors, uint64_t seed);

// From the corridor into a room, round it, and out again.
std::vector<Vector3> VisitRoom(int room, int floor = 0);

}  // namespace surefoot::testing
