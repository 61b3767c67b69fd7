#pragma once

#include <embree3/rtcore.h>

#include <Eigen/Geometry>
#include <vector>

#include "client/simulator/random.h"
#include "client/simulator/simulate.h"

namespace surefoot::sim {

// A LiDAR that makes ten scans a second. A scan is cast in columns of
// beams, each from where the sensor is at its own moment.
class Lidar {
 public:
  static constexpr double kTurnSeconds = 0.1;

  struct Model {
    int columns = 0;
    int beams = 0;
    bool repeats = false;  // Whether each scan has the same directions.
    double lowest_deg = 0;
    double highest_deg = 0;
    float range_m = 0;
    // On the robot, in the IMU's frame.
    Vec3 position;
    Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
    double width_deg = 360;  // A narrower field is about the x axis, and is covered in no order.
    bool sweeps = true;      // Otherwise its points have no times.
  };
  static Model ModelOf(Scanner scanner);

  Lidar(const World& world, uint64_t seed, Scanner scanner = Scanner::kSixteenBeams,
        double range_noise_m = SimulationOptions().range_noise_m);
  Lidar(const Lidar&) = delete;
  Lidar& operator=(const Lidar&) = delete;
  ~Lidar();

  const Model& model() const { return model_; }

  // Moves the people to where they are at `time`.
  void SetTime(double time);

  // Appends x, y, z and, if the model sweeps, the time for each beam of the column that hits.
  void Cast(int column, const Vec3& position, const Eigen::Quaterniond& orientation,
            std::vector<float>& values);

 private:
  Vec3 Beam(int column, int beam);
  float RangeOfPeople(const Vec3& from, const Vec3& direction, float range) const;

  const World& world_;
  Model model_;
  double range_noise_m_;
  std::vector<Vec2> people_;
  std::vector<Eigen::Vector3f> pattern_;  // Of a model that repeats: its beams, column by column.
  int64_t beams_cast_ = 0;
  RTCDevice device_;
  RTCScene scene_;
  Random random_;
};

}  // namespace surefoot::sim
