#include "core/model/aids.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/error_state.h"

namespace surefoot {
namespace {

using Jacobian3 = Eigen::Matrix<double, 3, kMaxErrorSize>;

// Of the place where a point of the body was, `age` seconds before the state.
Jacobian3 PointJacobian(const Vector3& point, const State& state, double age) {
  Jacobian3 jacobian = Jacobian3::Zero();
  // The acceleration over so short a time is taken as known, so the error does not turn it.
  jacobian.middleCols<3>(kRotation) = -Hat(point - 0.5 * age * age * state.acceleration);
  jacobian.middleCols<3>(kVelocity).diagonal().setConstant(-age);
  jacobian.middleCols<3>(kPosition).setIdentity();
  return jacobian;
}

Rows ObserveModel(const PositionFix& fix, const State& state) {
  const Vector3 predicted = state.LocalPoseAt(fix.stamp) * fix.lever_arm;
  const Jacobian3 jacobian = PointJacobian(predicted, state, Seconds(state.stamp - fix.stamp));
  const Vector3 residual = fix.position - state.origin - predicted;
  Rows rows;
  for (int i = 0; i < 3; ++i) {
    rows.push_back({jacobian.row(i).transpose() / fix.std[i], residual[i] / fix.std[i]});
  }
  return rows;
}

Rows ObserveModel(const MapPose& scan, const State& state) {
  if (!state.origin_from_map) return {};
  const Pose body = state.LocalPoseAt(scan.stamp);
  const Pose predicted = state.origin_from_map->Inverse() * body;
  Vector6 residual;
  residual << LogSo3(scan.map_from_body.rotation * predicted.rotation.transpose()),
      scan.map_from_body.position - predicted.position;

  const Matrix3 to_map = state.origin_from_map->rotation.transpose();
  const int map = state.map_index();
  Eigen::Matrix<double, 6, kMaxErrorSize> jacobian = decltype(jacobian)::Zero();
  jacobian.block<3, 3>(0, kRotation) = to_map;
  jacobian.block<3, 3>(0, map) = -to_map;
  jacobian.bottomRows<3>() =
      to_map.lazyProduct(PointJacobian(body.position, state, Seconds(state.stamp - scan.stamp)));
  jacobian.block<3, 3>(3, map) = to_map * Hat(body.position);
  jacobian.block<3, 3>(3, map + 3) = -to_map;

  Rows rows;
  for (int i = 0; i < 6; ++i) {
    const Vector6 direction = scan.sqrt_information.row(i);
    if (direction.isZero(0)) continue;
    rows.push_back({jacobian.transpose().lazyProduct(direction), direction.dot(residual)});
  }
  return rows;
}

}  // namespace

Stamp Aid::stamp() const {
  return std::visit([](const auto& alternative) { return alternative.stamp; }, model);
}

void Prepare(const Aid& aid, State& state, ErrorState& error) {
  const auto* scan = std::get_if<MapPose>(&aid.model);
  if (scan == nullptr) return;
  const Pose body = state.LocalPoseAt(scan->stamp);
  const int map = state.map_index();
  Matrix6 drift = scan->drift;
  if (scan->starts_map) {
    // The new frame starts as good as unknown, and the scan itself then ties it to the body.
    state.origin_from_map = body * scan->map_from_body.Inverse();
    error.Grow(map + 6);
    error.Clear(map);
    error.Clear(map + 3);
    drift.diagonal() << 1e2, 1e2, 1e2, 1e4, 1e4, 1e4;
  }
  if (!state.origin_from_map) return;
  const Matrix3& from_map = state.origin_from_map->rotation;
  Matrix6 to_error = Matrix6::Zero();
  to_error.topLeftCorner<3, 3>() = from_map;
  to_error.bottomLeftCorner<3, 3>() = Hat(body.position) * from_map;
  to_error.bottomRightCorner<3, 3>() = from_map;
  error.AddNoise<6>(map, to_error * drift * to_error.transpose());
}

Rows Observe(const Aid& aid, const State& state) {
  Rows rows = std::visit([&](const auto& model) { return ObserveModel(model, state); }, aid.model);
  const double scale = std::sqrt(aid.weight);
  for (Row& row : rows) {
    row.jacobian *= scale;
    row.residual *= scale;
  }
  return rows;
}

}  // namespace surefoot
