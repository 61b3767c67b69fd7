#pragma once

#include "core/base/public_types.h"
#include "core/base/ring.h"
#include "core/measurements.h"
#include "core/robot/robot.h"

namespace surefoot::robot {

// Where the base link and the sensors are on the body, when joints lie between them and the IMU.
class ArticulatedExtrinsics {
 public:
  // Sensors may ask about moments as old as `history`.
  ArticulatedExtrinsics(const Robot& robot, Stamp history);

  void Add(const JointSample& sample);

  bool moves(Sensor sensor) const { return !robot_.mounts[sensor].segments.empty(); }

  // Carries the sensor from where it is with its joints at zero to where it was, in the body frame.
  Pose Swing(Sensor sensor, Stamp stamp) const;

  Pose BodyFromBase(Stamp stamp) const;
  void DescribeBase(Stamp stamp, Estimate& estimate) const;

  void Serialize(base::Archive archive) { archive.Lasting("joints", joints_); }

 private:
  // Of the sample at or before `stamp`, or the first.
  size_t IndexAt(Stamp stamp) const;
  JointValues PositionsAt(Stamp stamp) const;
  JointValues RatesAt(Stamp stamp) const;

  const Robot& robot_;
  Stamp kept_{};  // Zero if nothing moves.
  base::Ring<JointSample> joints_;
};

}  // namespace surefoot::robot
