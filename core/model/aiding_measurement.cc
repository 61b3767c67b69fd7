#include "core/model/aiding_measurement.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/error_state.h"

namespace surefoot::model {
namespace {

// By the errors of rotation, velocity and position.
using Jacobian3 = Eigen::Matrix<double, 3, kGyroBias>;

// The names under which a checkpoint holds the alternatives of AidingMeasurement::model.
constexpr std::array kModelNames = {"position_fix", "map_pose", "at_rest", "axis_bias",
                                    "world_pose"};

// Of the place where a point of the body was, `age` seconds before the state.
Jacobian3 PointJacobian(const Vector3& point, const State& state, double age) {
  Jacobian3 jacobian = Jacobian3::Zero();
  // The acceleration over so short a time is taken as known, so the error does not turn it.
  jacobian.middleCols<3>(kRotation) = -lie::Hat(point - 0.5 * age * age * state.acceleration);
  jacobian.middleCols<3>(kVelocity).diagonal().setConstant(-age);
  jacobian.middleCols<3>(kPosition).setIdentity();
  return jacobian;
}

// The change that the state has, beyond what the measurement was given.
Vector3 Beyond(const CalibrationBlock& calibration, const State& state) {
  const Block* block = state.Find(calibration.block);
  return block != nullptr ? Vector3(block->value.position - calibration.used) : Vector3::Zero();
}

void SetJacobian(const CalibrationBlock& calibration, const State& state, const Vector3& jacobian,
                 Row& row) {
  if (const Block* block = state.Find(calibration.block))
    row.jacobian.segment<3>(block->index) = jacobian;
}

// Where a sensor that is mounted as the state says would put the body, by the extrinsics in use.
Pose SeenBody(const Extrinsics& extrinsics, Stamp stamp, const State& state) {
  const Vector3& used = extrinsics.rotation.used;
  const Matrix3 turn = lie::ExpSo3(used + Beyond(extrinsics.rotation, state)) * lie::ExpSo3(-used);
  return state.LocalPoseAt(stamp) *
         Pose{turn, extrinsics.position +
                        lie::ExpSo3(-extrinsics.rocking) * Beyond(extrinsics.translation, state) -
                        turn * extrinsics.position};
}

Rows ObserveModel(const PositionFix& fix, const State& state) {
  const Extrinsics& extrinsics = fix.extrinsics;
  const Pose body = state.LocalPoseAt(fix.stamp);
  const Matrix3 by_translation = body.rotation * lie::ExpSo3(-extrinsics.rocking);
  const Vector3 predicted =
      body * fix.lever_arm + by_translation * Beyond(extrinsics.translation, state);
  const Jacobian3 jacobian = PointJacobian(predicted, state, Seconds(state.stamp - fix.stamp));
  const Block* wander = fix.wander ? state.Find(fix.wander->block) : nullptr;
  Vector3 residual = fix.position - state.origin - predicted -
                     extrinsics.by_time.tail<3>() * Beyond(extrinsics.clock, state).x();
  if (wander != nullptr) residual -= wander->value.position;
  Rows rows;
  for (int i = 0; i < 3; ++i) {
    if (std::isinf(fix.std[i])) continue;
    Row& row = rows.emplace_back(Row{state.NoError(), residual[i] / fix.std[i]});
    if (wander != nullptr) row.jacobian[wander->index + i] = 1 / fix.std[i];
    row.jacobian.head<kGyroBias>() = jacobian.row(i) / fix.std[i];
    SetJacobian(extrinsics.translation, state, by_translation.row(i) / fix.std[i], row);
    SetJacobian(extrinsics.clock, state, {extrinsics.by_time[3 + i] / fix.std[i], 0, 0}, row);
  }
  return rows;
}

Rows ObserveModel(const WorldPose& seen, const State& state) {
  Rows rows = ObserveModel(
      PositionFix{seen.stamp, seen.lever_arm, seen.position, Vector3::Constant(seen.position_std)},
      state);
  if (!seen.attitude) return rows;
  const Vector3 residual =
      lie::LogSo3(*seen.attitude * state.LocalPoseAt(seen.stamp).rotation.transpose());
  for (int i = 0; i < 3; ++i) {
    Row& row = rows.emplace_back(Row{state.NoError(), residual[i] / seen.attitude_std});
    row.jacobian[kRotation + i] = 1 / seen.attitude_std;
  }
  return rows;
}

Rows ObserveModel(const MapPose& scan, const State& state) {
  const Block* map = state.Find(scan.map);
  if (map == nullptr) return {};
  const Extrinsics& extrinsics = scan.extrinsics;
  const Pose body = SeenBody(extrinsics, scan.stamp, state);
  const Pose predicted = map->value.Inverse() * body;
  Vector6 residual;
  residual << lie::LogSo3(scan.map_from_body.rotation * predicted.rotation.transpose()),
      scan.map_from_body.position - predicted.position;
  residual -= extrinsics.by_time * Beyond(extrinsics.clock, state).x();

  const Matrix3 to_map = map->value.rotation.transpose();
  Eigen::Matrix<double, 6, kGyroBias> by_body = decltype(by_body)::Zero();
  by_body.block<3, 3>(0, kRotation) = to_map;
  by_body.bottomRows<3>() =
      to_map.lazyProduct(PointJacobian(body.position, state, Seconds(state.stamp - scan.stamp)));
  Matrix6 by_map;
  by_map << -to_map, Matrix3::Zero(), to_map * lie::Hat(body.position), -to_map;
  const Matrix3 from_body = to_map * state.LocalPoseAt(scan.stamp).rotation;
  const Matrix3 by_translation = from_body * lie::ExpSo3(-extrinsics.rocking);
  const Matrix3 turning =
      from_body * lie::LeftJacobian(extrinsics.rotation.used + Beyond(extrinsics.rotation, state));
  Eigen::Matrix<double, 6, 3> by_rotation;
  by_rotation << turning, lie::Hat(predicted.rotation * extrinsics.position) * turning;

  Rows rows;
  for (int i = 0; i < 6; ++i) {
    const Vector6 direction = scan.sqrt_information.row(i);
    if (direction.isZero(0)) continue;
    Row& row = rows.emplace_back(Row{state.NoError(), direction.dot(residual)});
    row.jacobian.head<kGyroBias>() = by_body.transpose().lazyProduct(direction);
    row.jacobian.segment<6>(map->index) = by_map.transpose().lazyProduct(direction);
    SetJacobian(extrinsics.rotation, state, by_rotation.transpose().lazyProduct(direction), row);
    SetJacobian(extrinsics.translation, state, by_translation.transpose() * direction.tail<3>(),
                row);
    SetJacobian(extrinsics.clock, state, {direction.dot(extrinsics.by_time), 0, 0}, row);
  }
  return rows;
}

Rows ObserveModel(const ZeroVelocityUpdate& rest, const State& state) {
  Rows rows;
  for (int i = 0; i < 3; ++i) {
    Row& row = rows.emplace_back(Row{state.NoError(), -state.velocity()[i] / rest.velocity_std});
    row.jacobian[kVelocity + i] = 1 / rest.velocity_std;
    Row& gyro =
        rows.emplace_back(Row{state.NoError(), (rest.gyro - state.gyro_bias)[i] / rest.gyro_std});
    gyro.jacobian[kGyroBias + i] = 1 / rest.gyro_std;
  }
  return rows;
}

Rows ObserveModel(const AxisBias& seen, const State& state) {
  Row row = {state.NoError(), (seen.bias - seen.axis.dot(state.gyro_bias)) / seen.std};
  row.jacobian.segment<3>(kGyroBias) = seen.axis / seen.std;
  return {row};
}

void Prepare(const GaussMarkovError& wander, State& state, ErrorState& error) {
  const bool opens = state.Find(wander.block) == nullptr;
  Block& block = state.Open(wander.block);
  error.Grow(state.error_size());
  block.value.position = block.value.position.cwiseProduct(wander.kept);
  error.Transform(block.index, wander.kept.asDiagonal());
  error.AddNoise<3>(block.index,
                    (opens ? Vector3(wander.std.cwiseAbs2()) : wander.fresh).asDiagonal());
}

// Leaves the state as if the block had always had this value.
void Pin(const Vector3& value, Block& block, const State& state, ErrorState& error) {
  constexpr double kPinnedShare = 1e-4;
  for (int axis = 0; axis < 3; ++axis) {
    if (block.first_std[axis] == 0) continue;
    const double weight = 1 / (kPinnedShare * block.first_std[axis]);
    Row row = {state.NoError(), weight * (value - block.value.position)[axis]};
    row.jacobian[block.index + axis] = weight;
    error.Update(row);
  }
  block.first_std.setZero();
}

// Returns the block if it has opened it.
const Block* Open(const CalibrationBlock& calibration, State& state, ErrorState& error) {
  if (calibration.first_std.isZero(0)) return nullptr;
  if (calibration.held) {
    if (state.Find(calibration.block) != nullptr)
      Pin(calibration.pinned, state.Open(calibration.block), state, error);
    return nullptr;
  }
  const bool opens = calibration.afresh || state.Find(calibration.block) == nullptr;
  Block& block = state.Open(calibration.block);
  block.shown = calibration.shown;
  block.maybe_right = calibration.maybe_right;
  if (!opens) {
    error.AddNoise<3>(block.index, calibration.walk.cwiseAbs2().asDiagonal());
    return nullptr;
  }
  block.value.position = block.first_value = calibration.used;
  block.first_std = calibration.first_std;
  error.Grow(state.error_size());
  error.Clear(block.index);
  error.AddNoise<3>(block.index, calibration.first_std.cwiseAbs2().asDiagonal());
  return &block;
}

void Prepare(const PositionFix& fix, State& state, ErrorState& error) {
  if (fix.wander) Prepare(*fix.wander, state, error);
  // Fixes have placed everything so far, so it is all out by as much as they are.
  const auto open = [&](const CalibrationBlock& calibration, const Matrix3& gain) {
    if (const Block* block = Open(calibration, state, error))
      ForEachPosition(state, [&](int position, int) { error.Mix(position, block->index, -gain); });
  };
  open(fix.extrinsics.translation, state.rotation());
  open(fix.extrinsics.clock, fix.extrinsics.by_time.tail<3>() * Vector3::UnitX().transpose());
}

// Moves the map's error, at the body's `place`, by this `share` of the way to the body's.
void Inherit(const Matrix3& share, const Vector3& place, const Block& map, ErrorState& error) {
  const int translation = map.index + 3;
  error.Transform(translation, Matrix3::Identity() - share);
  error.Mix(translation, map.index, share * lie::Hat(place));
  error.Mix(translation, kPosition, share);
  error.Mix(translation, kRotation, -share * lie::Hat(place));
}

// See MapPose::scale.
void SlideByScale(const MapPose& scan, State& state, ErrorState& error) {
  Open(scan.scale, state, error);
  const Block* scale = state.Find(scan.scale.block);
  if (scale == nullptr || state.Find(scan.map) == nullptr || scan.starts_map) return;
  Block& map = state.Open(scan.map);
  const Vector3 travel = map.value.rotation * scan.travel;
  map.value.position += travel * Beyond(scan.scale, state).x();
  error.Mix(map.index + 3, scale->index, travel * Vector3::UnitX().transpose());
}

// A map that was built with the extrinsics in use is out by as much as they are.
void OpenExtrinsics(const MapPose& scan, State& state, ErrorState& error) {
  const Extrinsics& extrinsics = scan.extrinsics;
  const Pose body = state.LocalPoseAt(scan.stamp);
  const auto open = [&](const CalibrationBlock& calibration, const Matrix3& turn,
                        const Matrix3& shift, const Vector3& pivot) {
    const Block* block = Open(calibration, state, error);
    const Block* map = state.Find(scan.map);
    if (block == nullptr || map == nullptr || scan.starts_map) return;
    error.Mix(map->index, block->index, turn);
    error.Mix(map->index + 3, block->index, shift + lie::Hat(pivot) * turn);
  };
  open(extrinsics.rotation, body.rotation, Matrix3::Zero(), body * extrinsics.position);
  open(extrinsics.translation, Matrix3::Zero(), body.rotation, body.position);
  open(extrinsics.clock, Matrix3::Zero(), state.velocity() * Vector3::UnitX().transpose(),
       body.position);
}

}  // namespace

Stamp AidingMeasurement::stamp() const {
  return std::visit([](const auto& alternative) { return alternative.stamp; }, model);
}

void AidingMeasurement::Serialize(base::Archive archive) {
  archive.CarryVariant("model", kModelNames, model);
  archive.Lasting("weight", weight);
  archive.Lasting("most_weight", most_weight);
}

void Prepare(const AidingMeasurement& aid, State& state, ErrorState& error) {
  if (const auto* fix = std::get_if<PositionFix>(&aid.model)) Prepare(*fix, state, error);
  const auto* scan = std::get_if<MapPose>(&aid.model);
  if (scan == nullptr) return;
  const Extrinsics& extrinsics = scan->extrinsics;
  OpenExtrinsics(*scan, state, error);
  SlideByScale(*scan, state, error);
  const Pose body = SeenBody(extrinsics, scan->stamp, state);
  Matrix6 drift = scan->drift;
  if (scan->starts_map) {
    // The new frame starts as good as unknown, and the scan itself then ties it to the body.
    Block& map = state.Open(scan->map);
    map.value = body * scan->map_from_body.Inverse();
    error.Grow(state.error_size());
    error.Clear(map.index);
    error.Clear(map.index + 3);
    drift.diagonal() << 1e2, 1e2, 1e2, 1e4, 1e4, 1e4;
  }
  const Block* map = state.Find(scan->map);
  if (map == nullptr) return;
  const Matrix3& from_map = map->value.rotation;
  if (!scan->inherited.isZero(0))
    Inherit(from_map * scan->inherited * from_map.transpose(), body.position, *map, error);
  Matrix6 to_error = Matrix6::Zero();
  to_error.topLeftCorner<3, 3>() = from_map;
  to_error.bottomLeftCorner<3, 3>() = lie::Hat(body.position) * from_map;
  to_error.bottomRightCorner<3, 3>() = from_map;
  error.AddNoise<6>(map->index, to_error * drift * to_error.transpose());
}

Rows Observe(const AidingMeasurement& aid, const State& state) {
  Rows rows = std::visit([&](const auto& model) { return ObserveModel(model, state); }, aid.model);
  const double scale = std::sqrt(aid.weight);
  for (Row& row : rows) {
    row.jacobian *= scale;
    row.residual *= scale;
  }
  return rows;
}

}  // namespace surefoot::model
