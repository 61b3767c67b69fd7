#pragma once

#include "core/robot/robot.h"

namespace urdf {
class Link;
class Pose;
}  // namespace urdf

namespace surefoot::robot {

Pose ToPose(const urdf::Pose& pose);

// The shape of the foot that ends `leg`, from the collisions of all that is fixed to its link.
FootShape ShapeOf(const urdf::Link& foot, const Leg& leg);

}  // namespace surefoot::robot
