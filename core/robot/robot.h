#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/config.h"
#include "core/estimate.h"
#include "core/robot/foot_shape.h"
#include "core/types.h"

namespace surefoot::robot {

// What is rigidly attached to a moving joint, in that joint's frame.
struct RigidBody {
  double mass = 0;
  Vector3 center = Vector3::Zero();
  Matrix3 inertia = Matrix3::Zero();  // About the centre.
};

// One moving joint on the way from the IMU to a foot.
struct Segment {
  Pose previous_from_joint;         // With the joint at zero.
  Vector3 axis = Vector3::UnitZ();  // Reversed where the way runs towards the URDF's root.
  bool prismatic = false;

  // Its coordinate is multiplier * q[joint] + offset, which covers mimic joints.
  int joint = 0;
  double multiplier = 1;
  double offset = 0;

  bool carries_foot = false;  // False for the joints between the IMU and the hips.
  RigidBody body;
};

struct Leg {
  std::string foot;
  std::vector<Segment> segments;
  Pose last_from_foot;
  FootShape shape;
};

// The part of a robot that lies between its IMU, its feet and its other sensors.
struct Robot {
  // Without a URDF the legs have names and no segments.
  static absl::StatusOr<Robot> FromConfig(const RobotConfig& config);

  // With the ways to the base link and the sensors' links too. It fills in the extrinsics that
  // `config` leaves to the URDF.
  static absl::StatusOr<Robot> WithExtrinsics(Config& config);

  std::vector<Leg> legs;
  // From the IMU to a link, each as if it were a foot. Without a link it is the identity.
  Leg base;
  Leg root;  // The URDF's. Joints on the way that nothing else needs are taken at zero.
  PerSensor<Leg> mounts;
  std::vector<std::string> joint_names;  // Those that all of these need.
  double mass = 0;
  bool has_inertias = false;  // Whether every leg has mass.
};

}  // namespace surefoot::robot
