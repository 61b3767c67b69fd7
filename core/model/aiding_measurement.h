// Measurement models for sensors other than the IMU and the legs. Both estimators see them only
// through Prepare and Observe, so a new sensor is one more alternative of AidingMeasurement.
#pragma once

#include <optional>
#include <variant>

#include "absl/container/inlined_vector.h"
#include "core/base/archive.h"
#include "core/model/state.h"
#include "core/types.h"

namespace surefoot::model {

class ErrorState;

// One scalar measurement, scaled to unit noise: residual = jacobian . error + noise.
struct Row {
  ErrorVector jacobian;
  double residual = 0;
};
using Rows = absl::InlinedVector<Row, 6>;

// The part of a sensor's error that wanders slowly, as a first-order Gauss-Markov process.
struct GaussMarkovError {
  BlockId block;
  Vector3 std = Vector3::Zero();
  Vector3 kept = Vector3::Zero();   // The share of it that is left since the last measurement.
  Vector3 fresh = Vector3::Zero();  // The variance that is new since then.

  void Serialize(base::Archive archive) {
    archive.Lasting("block", block);
    archive.Lasting("std", std);
    archive.Lasting("kept", kept);
    archive.Lasting("fresh", fresh);
  }
};

// The change of a setting, as a block of the state.
struct CalibrationBlock {
  BlockId block;
  Vector3 first_std = Vector3::Zero();  // The block is opened if this is not zero,
  bool afresh = false;                  // and with this, even if it is open.
  Vector3 used = Vector3::Zero();       // The change that the measurement has already been given.
  bool shown = true;                    // See Block, as for the next.
  bool maybe_right = true;
  bool held = false;  // An open block is pinned to `pinned` before the measurement is observed.
  Vector3 pinned = Vector3::Zero();
  Vector3 walk = Vector3::Zero();  // The deviation of what is new since the last measurement.

  void Serialize(base::Archive archive) {
    archive.Lasting("block", block);
    archive.Lasting("first_std", first_std);
    archive.Lasting("afresh", afresh);
    archive.Lasting("used", used);
    archive.Lasting("shown", shown);
    archive.Lasting("maybe_right", maybe_right);
    archive.Lasting("held", held);
    archive.Lasting("pinned", pinned);
    archive.Lasting("walk", walk);
  }
};

// What may be out in how a sensor sits on the body, and in its clock.
struct Extrinsics {
  CalibrationBlock rotation;  // About the sensor, along the body's axes.
  CalibrationBlock translation;
  CalibrationBlock clock;
  Vector3 position = Vector3::Zero();  // Of the sensor, as used.
  // What the measurement would show more for each second that it was really later: a rotation and a
  // translation.
  Vector6 by_time = Vector6::Zero();
  // A turn of the body, in its own frame, that is left out where `translation` is learnt.
  Vector3 rocking = Vector3::Zero();

  void Serialize(base::Archive archive) {
    archive.Lasting("turn", rotation);
    archive.Lasting("shift", translation);
    archive.Lasting("clock", clock);
    archive.Lasting("position", position);
    archive.Lasting("by_time", by_time);
    archive.Lasting("rocking", rocking);
  }
};

// The world position of a point on the body, such as a GPS antenna.
struct PositionFix {
  Stamp stamp{};
  Vector3 lever_arm = Vector3::Zero();
  Vector3 position = Vector3::Zero();
  Vector3 std = Vector3::Ones();  // Of the error that does not wander. Infinite if not measured.
  std::optional<GaussMarkovError> wander;
  Extrinsics extrinsics;

  void Serialize(base::Archive archive) {
    archive.Lasting("stamp", stamp);
    archive.Lasting("lever_arm", lever_arm);
    archive.Lasting("position", position);
    archive.Lasting("std", std);
    archive.Lasting("wander", wander);
    archive.Lasting("mounting", extrinsics);
  }
};

// The world position of a point on the body and perhaps the body's attitude, as motion capture
// gives them.
struct WorldPose {
  Stamp stamp{};
  Vector3 lever_arm = Vector3::Zero();
  Vector3 position = Vector3::Zero();
  double position_std = 1;
  std::optional<Matrix3> attitude;
  double attitude_std = 1;

  void Serialize(base::Archive archive) {
    archive.Lasting("stamp", stamp);
    archive.Lasting("lever_arm", lever_arm);
    archive.Lasting("position", position);
    archive.Lasting("position_std", position_std);
    archive.Lasting("attitude", attitude);
    archive.Lasting("attitude_std", attitude_std);
  }
};

// The body is at rest: its velocity is zero (ZUPT), and what the gyro reads is its bias (ZARU).
struct ZeroVelocityUpdate {
  Stamp stamp{};
  double velocity_std = 1;
  Vector3 gyro = Vector3::Zero();
  double gyro_std = 1;

  void Serialize(base::Archive archive) {
    archive.Lasting("stamp", stamp);
    archive.Lasting("velocity_std", velocity_std);
    archive.Lasting("gyro", gyro);
    archive.Lasting("gyro_std", gyro_std);
  }
};

// The gyro's bias about one axis of the body, as shown by something that did not turn.
struct AxisBias {
  Stamp stamp{};
  Vector3 axis = Vector3::UnitZ();
  double bias = 0;
  double std = 1;

  void Serialize(base::Archive archive) {
    archive.Lasting("stamp", stamp);
    archive.Lasting("axis", axis);
    archive.Lasting("bias", bias);
    archive.Lasting("std", std);
  }
};

// The body's pose in the frame of a map, such as the LiDAR's. That frame is a block of the state
// and drifts, so odometry never fights GPS.
struct MapPose {
  BlockId map;
  Stamp stamp{};
  Pose map_from_body;

  // Each non-zero row is a direction that the scan constrains, divided by its standard deviation.
  // Columns: a rotation about the body, then a translation, both along the map's axes.
  Matrix6 sqrt_information = Matrix6::Zero();

  // The covariance by which the map frame has drifted since the last scan, in the same columns.
  Matrix6 drift = Matrix6::Zero();

  // Along a degenerate direction a scan joins the map where the estimate puts it, so the map takes
  // on the estimate's error. This is the share that it has taken on since the last scan, as a
  // projection along the map's axes.
  Matrix3 inherited = Matrix3::Zero();
  bool starts_map = false;
  Extrinsics extrinsics;

  // For odometry whose scale is calibrated, by a share s in the block's first entry. The sensor has
  // really gone (1 + s) times `travel` since the last pose, so the frame slides by what was left
  // out.
  CalibrationBlock scale;
  Vector3 travel = Vector3::Zero();  // Along the map's axes.

  void Serialize(base::Archive archive) {
    archive.Lasting("map", map);
    archive.Lasting("stamp", stamp);
    archive.Lasting("map_from_body", map_from_body);
    archive.Lasting("sqrt_information", sqrt_information);
    archive.Lasting("drift", drift);
    archive.Lasting("inherited", inherited);
    archive.Lasting("starts_map", starts_map);
    archive.Lasting("scale", scale);
    archive.Lasting("travel", travel);
    archive.Lasting("mounting", extrinsics);
  }
};

struct AidingMeasurement {
  std::variant<PositionFix, MapPose, ZeroVelocityUpdate, AxisBias, WorldPose> model;
  double weight = 1;       // Scales its information; below 1 for a suspected outlier.
  double most_weight = 1;  // That hindsight may give it.

  Stamp stamp() const;

  // Whether it is of a kind that comes by Estimator::Insert, and not with its step.
  bool IsInserted() const {
    return std::holds_alternative<PositionFix>(model) || std::holds_alternative<MapPose>(model) ||
           std::holds_alternative<WorldPose>(model);
  }

  // Makes it say nothing. It still opens its blocks, so the state keeps its layout.
  void Retract() { weight = most_weight = 0; }

  void Serialize(base::Archive archive);
};

// Lets the measurement change the states that are its own, before it is observed.
void Prepare(const AidingMeasurement& aid, State& state, ErrorState& error);

// Linearises the measurement at `state`, which ends the step that holds the measurement's stamp.
Rows Observe(const AidingMeasurement& aid, const State& state);

}  // namespace surefoot::model
