#include "core/model/feet.h"

#include "core/lie/so3.h"

namespace surefoot::model {
namespace {

Matrix3 FootNoise(const FootStep& foot, const State& state) {
  return state.rotation() * foot.covariance * state.rotation().transpose();
}

// The plain error of the velocity is xi_v - v^ xi_R.
Row ClimbRow(const FootStep& foot, const State& state) {
  Row row = {state.NoError(), (foot.climb_rate - state.velocity().z()) / foot.climb_rate_std};
  row.jacobian.segment<3>(kRotation) =
      state.velocity().cross(Vector3::UnitZ()) / foot.climb_rate_std;
  row.jacobian[kVelocity + 2] = 1 / foot.climb_rate_std;
  return row;
}

void Drift(const Step& step, std::bitset<kMaxFeet> held, State& state, ErrorState& error) {
  const LegDrift& drift = step.drift;
  if (drift.first_std.isZero(0)) return;
  const bool opens = state.Find(LegDrift::kBlock) == nullptr;
  const Block& block = state.Open(LegDrift::kBlock);
  error.Grow(state.error_size());
  error.AddNoise<3>(block.index,
                    (opens ? drift.first_std.cwiseAbs2().eval() : drift.walk).asDiagonal());
  if (held.none() || drift.leg_travel_m == 0) return;

  absl::InlinedVector<ErrorState::Target, kMaxFeet + 1> targets;
  Matrix3 mean = Matrix3::Zero();
  for (int i = 0; i < state.feet(); ++i) {
    if (!held[i]) continue;
    const Matrix3 gain = DriftGain(state.rotation() * step.feet[i].stride, drift.leg_travel_m);
    state.foot(i) += gain * block.value.position;
    mean += gain / static_cast<double>(held.count());
    if (drift.imu_calibrates) targets.push_back({FootIndex(i), gain});
  }
  if (!drift.imu_calibrates) {
    // An error that moves the body and its feet together is one that the IMU cannot see.
    targets.push_back({kPosition, mean});
    for (int i = 0; i < state.feet(); ++i) {
      if (state.stance[i]) targets.push_back({FootIndex(i), mean});
    }
  }
  error.Mix(targets, block.index);
}

}  // namespace

Matrix3 DriftGain(const Vector3& stride, double leg_travel_m) {
  Matrix3 gain;
  gain << stride, Vector3::UnitZ().cross(stride), Vector3(0, 0, leg_travel_m);
  return gain;
}

std::bitset<kMaxFeet> MoveFeet(const Step& step, State& state, ErrorState& error) {
  std::bitset<kMaxFeet> held;
  for (int i = 0; i < static_cast<int>(step.feet.size()); ++i) {
    const FootStep& foot = step.feet[i];
    if (foot.action == FootAction::kUnseen) continue;
    if (foot.action == FootAction::kSwing) {
      if (state.stance[i]) error.Clear(FootIndex(i));
      state.stance[i] = false;
      state.foot(i).setZero();
    } else if (foot.action == FootAction::kLand || !state.stance[i] || step.feet_excluded) {
      state.stance[i] = true;
      state.foot(i) = state.position() + state.rotation() * foot.position;
      error.Copy(FootIndex(i), kPosition);
      error.AddNoise(FootIndex(i), FootNoise(foot, state));
    } else {
      state.foot(i) += state.rotation() * foot.roll;
      error.AddNoise<3>(FootIndex(i), foot.random_walk.asDiagonal());
      held[i] = true;
    }
  }
  Drift(step, held, state, error);
  return held;
}

void ObserveFeet(const Step& step, std::bitset<kMaxFeet> held, const State& state,
                 ErrorState& error) {
  for (int i = 0; i < state.feet(); ++i) {
    if (!held[i]) continue;
    const FootStep& foot = step.feet[i];
    error.UpdateFoot(FootIndex(i),
                     state.rotation() * foot.position - (state.foot(i) - state.position()),
                     FootNoise(foot, state));
  }
  for (const FootStep& foot : step.feet) {
    if (foot.climb_rate_std > 0 && !step.feet_excluded) error.Update(ClimbRow(foot, state));
  }
  const Block* block = step.drift.seen_up_std > 0 ? state.Find(LegDrift::kBlock) : nullptr;
  if (block == nullptr) return;
  const double weight = 1 / step.drift.seen_up_std;
  Row row = {state.NoError(), weight * (step.drift.seen_up - block->value.position[LegDrift::kUp])};
  row.jacobian[block->index + LegDrift::kUp] = weight;
  error.Update(row);
}

}  // namespace surefoot::model
