// A robot that is moved along a script, for the feet that the simulator lacks. Each leg slides
// along x, y and z, and then turns about z and y, so it reaches any place exactly.
#pragma once

#include <functional>

#include "tests/support/scenario.h"

namespace surefoot::testing {

struct PuppetFoot {
  Vector3 position;  // In the world.
  double yaw = 0;    // Against the body's.
  double pitch = 0;  // Likewise; a wheel's angle.
  bool down = true;
};

struct Puppet {
  int feet = 0;
  std::string ankle;      // The type of the last joint.
  std::string collision;  // What is inside each foot's <collision>.
  double seconds = 0;
  std::function<Pose(double time)> body;
  std::function<PuppetFoot(int foot, double time)> foot;
  // Added to the gyro's z once the robot has set off, 2 s in, when rest can no longer show it.
  double late_gyro_bias = 0;

  Scenario Perform() const;
};

// Rises smoothly from 0 to 1 as `x` does.
double Ease(double x);

}  // namespace surefoot::testing
