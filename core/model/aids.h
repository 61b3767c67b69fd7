// Measurement models for sensors other than the IMU and the legs. Both estimators see them only
// through Prepare and Observe, so a new sensor is one more alternative of Aid.
#pragma once

#include <optional>
#include <variant>

#include "absl/container/inlined_vector.h"
#include "core/model/state.h"
#include "core/types.h"

namespace surefoot {

class ErrorState;

// One scalar measurement, scaled to unit noise: residual = jacobian . error + noise.
struct Row {
  ErrorVector jacobian;
  double residual = 0;
};
using Rows = absl::InlinedVector<Row, 6>;

// The part of a sensor's error that wanders slowly, as a first-order Gauss-Markov process.
struct Wander {
  BlockId block;
  Vector3 std = Vector3::Zero();
  Vector3 kept = Vector3::Zero();   // The share of it that is left since the last measurement.
  Vector3 fresh = Vector3::Zero();  // The variance that is new since then.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(block, std, kept, fresh);
  }
  void HandOver(Fields fields) {
    fields("block", block);
    fields("std", std);
    fields("kept", kept);
    fields("fresh", fresh);
  }
};

// The change of a setting, as a block of the state.
struct Refined {
  BlockId block;
  Vector3 first_std = Vector3::Zero();  // The block is opened if this is not zero,
  bool afresh = false;                  // and with this, even if it is open.
  Vector3 used = Vector3::Zero();       // The change that the aid has already been given.
  bool shown = true;                    // See Block.
  bool held = false;  // An open block is pinned to `pinned` before the aid is observed.
  Vector3 pinned = Vector3::Zero();
  Vector3 walk = Vector3::Zero();  // The deviation of what is new since the last aid.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(block, first_std, afresh, used, shown, held, pinned, walk);
  }
  void HandOver(Fields fields) {
    fields("block", block);
    fields("first_std", first_std);
    fields("afresh", afresh);
    fields("used", used);
    fields("shown", shown);
    fields("held", held);
    fields("pinned", pinned);
    fields("walk", walk);
  }
};

// What may be out in how a sensor sits on the body, and in its clock.
struct Mounting {
  Refined turn;  // About the sensor, along the body's axes.
  Refined shift;
  Refined clock;
  Vector3 position = Vector3::Zero();  // Of the sensor, as used.
  // What the aid would show more for each second that it was really later: a turn and a shift.
  Vector6 by_time = Vector6::Zero();
  // A turn of the body, in its own frame, that is left out where `shift` is learnt.
  Vector3 rocking = Vector3::Zero();

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(turn, shift, clock, position, by_time, rocking);
  }
  void HandOver(Fields fields) {
    fields("turn", turn);
    fields("shift", shift);
    fields("clock", clock);
    fields("position", position);
    fields("by_time", by_time);
    fields("rocking", rocking);
  }
};

// The world position of a point on the body, such as a GPS antenna.
struct PositionFix {
  Stamp stamp{};
  Vector3 lever_arm = Vector3::Zero();
  Vector3 position = Vector3::Zero();
  Vector3 std = Vector3::Ones();  // Of the error that does not wander. Infinite if not measured.
  std::optional<Wander> wander;
  Mounting mounting;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(stamp, lever_arm, position, std, wander, mounting);
  }
  void HandOver(Fields fields) {
    fields("stamp", stamp);
    fields("lever_arm", lever_arm);
    fields("position", position);
    fields("std", std);
    fields("wander", wander);
    fields("mounting", mounting);
  }
};

// The body is at rest, so what the gyro reads is its bias.
struct AtRest {
  Stamp stamp{};
  double velocity_std = 1;  // Infinite where the feet already say so.
  Vector3 gyro = Vector3::Zero();
  double gyro_std = 1;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(stamp, velocity_std, gyro, gyro_std);
  }
  void HandOver(Fields fields) {
    fields("stamp", stamp);
    fields("velocity_std", velocity_std);
    fields("gyro", gyro);
    fields("gyro_std", gyro_std);
  }
};

// The gyro's bias about one axis of the body, as shown by something that did not turn.
struct AxisBias {
  Stamp stamp{};
  Vector3 axis = Vector3::UnitZ();
  double bias = 0;
  double std = 1;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(stamp, axis, bias, std);
  }
  void HandOver(Fields fields) {
    fields("stamp", stamp);
    fields("axis", axis);
    fields("bias", bias);
    fields("std", std);
  }
};

// The body's pose in the frame of a map, such as the LiDAR's. That frame is a block of the state
// and drifts, so odometry never fights GPS.
struct MapPose {
  BlockId map;
  Stamp stamp{};
  Pose map_from_body;

  // Each non-zero row is a direction that the scan constrains, divided by its standard deviation.
  // Columns: a turn about the body, then a shift, both along the map's axes.
  Matrix6 sqrt_information = Matrix6::Zero();

  // The covariance by which the map frame has drifted since the last scan, in the same columns.
  Matrix6 drift = Matrix6::Zero();

  bool starts_map = false;
  Mounting mounting;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(map, stamp, map_from_body, sqrt_information, drift, starts_map, mounting);
  }
  void HandOver(Fields fields) {
    fields("map", map);
    fields("stamp", stamp);
    fields("map_from_body", map_from_body);
    fields("sqrt_information", sqrt_information);
    fields("drift", drift);
    fields("starts_map", starts_map);
    fields("mounting", mounting);
  }
};

struct Aid {
  std::variant<PositionFix, MapPose, AtRest, AxisBias> model;
  double weight = 1;       // Scales its information; below 1 for a suspected outlier.
  double most_weight = 1;  // That hindsight may give it.

  Stamp stamp() const;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(model, weight, most_weight);
  }
  void HandOver(Fields fields);
};

// Lets the aid change the states that are its own, before it is observed.
void Prepare(const Aid& aid, State& state, ErrorState& error);

// Linearises the aid at `state`, which ends the step that holds the aid's stamp.
Rows Observe(const Aid& aid, const State& state);

}  // namespace surefoot
