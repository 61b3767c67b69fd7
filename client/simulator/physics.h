#pragma once

#include <mujoco/mujoco.h>

#include <Eigen/Geometry>
#include <array>
#include <memory>

#include "absl/status/statusor.h"
#include "client/simulator/quadruped.h"

namespace surefoot::sim {

using JointVector = Eigen::Matrix<double, kJoints, 1>;

// The true state of the robot, in the world's frame.
struct Truth {
  struct Foot {
    Vec3 position;
    Vec3 velocity;
    Eigen::Matrix3d jacobian;  // By its leg's joints.
  };

  Eigen::Quaterniond orientation;
  Vec3 angular_velocity;
  Vec3 center_of_mass;
  Vec3 trunk_position;
  Vec3 trunk_velocity;
  Vec3 imu_position;
  Vec3 imu_velocity;
  JointVector joint_position;
  JointVector joint_velocity;
  JointVector joint_bias;  // The torques of gravity and motion.
  std::array<Foot, kLegs> feet;
};

// What acted during a step.
struct Forces {
  JointVector torque;
  std::array<double, kLegs> normal{};
};

// The quadruped in MuJoCo, standing at the start of the world's route.
class Physics {
 public:
  static absl::StatusOr<Physics> Create(const World& world, const Variation& variation = {});

  Truth Observe() const;

  // Advances by kPhysicsStep.
  Forces Step(const JointVector& torque);

  double mass() const { return mj_getTotalmass(model_.get()); }
  mjModel& model() { return *model_; }
  mjData& data() { return *data_; }

 private:
  explicit Physics(mjModel* model);

  std::unique_ptr<mjModel, decltype(&mj_deleteModel)> model_;
  std::unique_ptr<mjData, decltype(&mj_deleteData)> data_;
  std::array<int, kLegs> foot_sites_{};
  std::array<int, kLegs> foot_geoms_{};
  int imu_site_;
};

}  // namespace surefoot::sim
