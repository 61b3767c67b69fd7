// A Go2 or a G1 as it is on its own bus. It walks a recorded gait through a simulated hall.
#pragma once

#include <thread>

#include "client/simulator/lidar.h"
#include "core/lie/se_k3.h"
#include "core/robot/articulated_extrinsics.h"
#include "tests/bridge/listeners.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {

struct UnitreeModel {
  const char* name;  // As the manual's recipe has it.
  const char* gait;
  const char* urdf;
  const char* package;
  const char* root;
  const char* cloud_topic;
  const char* cloud_frame;
  sim::Scanner scanner;
};
inline constexpr UnitreeModel kGo2 = {"Go2",  "go2-walk", "go2.urdf",      "unitree_go",
                                      "base", "cloud",    "utlidar_lidar", sim::Scanner::kL1};
inline constexpr UnitreeModel kG1 = {"G1",          "g1-walk",
                                     "g1.urdf",     "unitree_hg",
                                     "pelvis",      "cloud_livox_mid360",
                                     "livox_frame", sim::Scanner::kMid360};

// The settings that docs/ros.md gives for it, in a folder with the URDF that they name.
inline fs::path RecipeFor(const UnitreeModel& model) {
  const std::string manual = ReadFile(SUREFOOT_SOURCE_DIR "/docs/ros.md");
  const size_t begin = manual.find(std::string("# A ") + model.name + ".");
  const std::string recipe = manual.substr(begin, manual.find("```", begin) - begin);
  const size_t urdf = recipe.find("urdf: ") + std::strlen("urdf: ");
  const fs::path file = WriteFile(Scratch("surefoot.yaml"), recipe);
  fs::copy_file(Recordings() / "formats/urdf" / model.urdf,
                file.parent_path() / recipe.substr(urdf, recipe.find(',', urdf) - urdf),
                fs::copy_options::skip_existing);
  return file;
}

class Unitree {
 public:
  struct Clocks {
    double speed = 1;  // Of the robot's time, against the computer's.
    // How far the LiDAR's clock is behind. Without it, clouds have the computer's time.
    std::optional<double> lidar_behind_s;
    bool publishes_clock = false;  // Then it is the computer's time, for ROS.
  };

  // A box that is low enough for Nav2 to miss, were z = 0 at the IMU.
  static sim::Box LowBox() { return {{3.5, -2, 0.1}, {0.3, 0.3, 0.1}}; }

  explicit Unitree(const UnitreeModel& model)
      : model_(model), walk_(Scenario::Load(Recordings() / "gaits" / model.gait)) {
    world_.route = {{0, 0}};
    world_.boxes = {LowBox(), {{4, 0, 3.1}, {9, 6, 0.1}}};
    for (const double side : {-1., 1.}) {
      world_.boxes.push_back({{4 + 8 * side, 0, 1.5}, {0.1, 6, 1.5}});
      world_.boxes.push_back({{4, 5 * side, 1.5}, {9, 0.1, 1.5}});
    }
    for (const Vector3& at : {Vector3(-2, 2, 0.9),
                              {-1.5, -2.5, 0.6},
                              {1, -3, 1},
                              {6, -3.5, 0.7},
                              {6.5, 2.5, 1},
                              {4, 4, 0.8},
                              {10.5, -2, 0.9},
                              {-0.5, 4, 0.5}})
      world_.boxes.push_back({at, {0.5, 0.35, at.z()}, at.x()});
    low_ = peer_.Advertise("rt/lowstate", RosType(model.package, "LowState"),
                           Peer::Quality::kReliable);
    peer_.Advertise("rt/lf/lowstate", RosType(model.package, "LowState"), Peer::Quality::kReliable);
    peer_.Advertise("rt/utlidar/imu", RosType("sensor_msgs", "Imu"), Peer::Quality::kReliable);
    for (const std::string topic : {model.cloud_topic, "cloud_deskewed", "cloud_base", "height_map",
                                    "voxel_map", "grid_map", "range_map"}) {
      const Peer::Writer writer = peer_.Advertise(
          "rt/utlidar/" + topic, RosType("sensor_msgs", "PointCloud2"), Peer::Quality::kReliable);
      if (topic == model.cloud_topic) cloud_ = writer;
    }
  }

  bool IsHeard() const { return low_.matched() && cloud_.matched(); }
  const Scenario& walk() const { return walk_; }

  // Of the IMU, so many seconds into the gait.
  Pose TruePose(double seconds) const {
    const Stamp stamp = walk_.truth.front().stamp + FromSeconds(seconds);
    const auto after = std::ranges::upper_bound(walk_.truth, stamp, {}, &StampedPose::stamp);
    const StampedPose& before = *std::prev(after);
    return lie::Interpolate(before.pose, after->pose,
                            Seconds(stamp - before.stamp) / Seconds(after->stamp - before.stamp));
  }

  // ROS's time, as the last Walk has had it.
  Stamp Now() const { return publishes_clock_ ? simulated_.load() : Stamp(UnixNow()); }

  // A part of the gait, with the clouds of the LiDAR that `recipe` names. If the computer is too
  // busy for the bridge, the robot slows down.
  void Walk(const fs::path& recipe, double from_s, double to_s, const Clocks& clocks,
            const Listeners& ros);

 private:
  struct Message {
    double seconds = 0;
    std::optional<UnitreeState> state;
    v1::Scan scan;  // That ends then.
  };
  std::vector<Message> States(const Arguments& settings, double from_s, double to_s) const;
  void AddScans(const Arguments& settings, double from_s, double to_s,
                std::vector<Message>& messages) const;

  const UnitreeModel model_;
  const Scenario walk_;
  sim::World world_;
  Peer peer_;
  Peer::Writer low_;
  Peer::Writer cloud_;
  std::atomic<bool> publishes_clock_ = false;
  std::atomic<Stamp> simulated_{};
};

}  // namespace surefoot::testing
