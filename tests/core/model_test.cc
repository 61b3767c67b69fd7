// Every Jacobian of the models, against a numerical one.
#include <gtest/gtest.h>

#include "core/model/tape.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

constexpr double kDelta = 1e-6;

model::State Nudged(model::State state, int index, double by) {
  state.Retract(by * model::ErrorVector::Unit(model::Padded(state.error_size()), index));
  return state;
}

TEST(Model, TransitionIsTheNumericalJacobianAndTheTapeItsTranspose) {
  Dice dice(2);
  for (int trial = 0; trial < 8; ++trial) {
    const model::State state = dice.AnyState(1 + trial, true);
    model::Motion motion = dice.StandingStep(state.stamp, 0, model::FootAction::kHold).motion;
    motion.inertial = trial % 4 != 3;
    model::State next = state;
    const model::Transition transition = model::Predict(motion, next);
    const int size = state.error_size();
    for (int i = 0; i < size; ++i) {
      model::State nudged = Nudged(state, i, kDelta);
      model::Predict(motion, nudged);
      model::ErrorState error(size);
      model::Tape tape;
      error.Record(&tape);
      error.mean()[i] = 1;
      error.Propagate(transition);
      EXPECT_LT((nudged.Minus(next) / kDelta - error.mean()).norm(), 5e-5) << trial << " " << i;

      model::ErrorVector adjoint = state.NoError();
      adjoint.head(size) = dice.Vector(size, 1);
      const double forwards = adjoint.dot(error.mean());
      tape.Rewind(adjoint);
      EXPECT_NEAR(adjoint[i], forwards, 1e-12);
    }
  }
}

TEST(Model, AidJacobiansAreTheNumericalOnes) {
  Dice dice(3);
  for (const int age_ms : {0, 1, 80}) {
    model::State state = dice.AnyState(2, true);
    state.origin = dice.Vector(100);
    state.angular_velocity = dice.Vector();
    state.acceleration = dice.Vector();
    const Stamp stamp = state.stamp - std::chrono::milliseconds(age_ms);
    const Pose map_from_body = state.Find(kSomeMap)->value.Inverse() * state.LocalPoseAt(stamp);
    model::Extrinsics extrinsics = {
        .position = dice.Vector(), .by_time = dice.Vector(6, 1), .rocking = dice.Vector(0.1)};
    for (char name = 'a'; model::CalibrationBlock * calibration :
                          {&extrinsics.rotation, &extrinsics.translation, &extrinsics.clock}) {
      *calibration = {.block = {{name++}}, .used = dice.Vector(0.2)};
      state.Open(calibration->block).value.position = calibration->used;
    }
    for (const model::AidingMeasurement& aid :
         {model::AidingMeasurement{
              model::PositionFix{stamp, dice.Vector(), state.origin, {1, 2, 3}, {}, extrinsics}},
          model::AidingMeasurement{
              model::MapPose{kSomeMap, stamp, map_from_body, dice.Vector(36, 1).reshaped(6, 6),
                             Matrix6::Zero(), Matrix3::Zero(), false, extrinsics},
              0.5},
          model::AidingMeasurement{model::WorldPose{stamp, dice.Vector(), state.origin, 2,
                                                    state.LocalPoseAt(stamp).rotation, 3}},
          model::AidingMeasurement{model::ZeroVelocityUpdate{stamp, 2, dice.Vector(), 3}},
          model::AidingMeasurement{model::AxisBias{stamp, dice.Vector(), 1, 2}}}) {
      if (std::holds_alternative<model::ZeroVelocityUpdate>(aid.model)) state.velocity().setZero();
      const model::Rows rows = model::Observe(aid, state);
      ASSERT_FALSE(rows.empty());
      for (int i = 0; i < state.error_size(); ++i) {
        const model::Rows nudged = model::Observe(aid, Nudged(state, i, kDelta));
        for (size_t r = 0; r < rows.size(); ++r) {
          EXPECT_NEAR((rows[r].residual - nudged[r].residual) / kDelta, rows[r].jacobian[i], 1e-4);
        }
      }
    }
  }
}

TEST(Model, MixingIntoSeveralEntriesIsTheDenseProduct) {
  Dice dice(7);
  model::ErrorState error(model::FootIndex(5));
  for (int i = 0; i < error.size(); ++i) {
    model::ErrorVector direction = model::ErrorVector::Zero(model::Padded(error.size()));
    direction.head(error.size()) = dice.Vector(error.size(), 1);
    error.AddNoise(direction);
  }
  const std::array<model::ErrorState::Target, 2> targets = {
      {{model::kPosition, dice.Vector(9, 1).reshaped(3, 3)},
       {model::FootIndex(1), dice.Vector(9, 1).reshaped(3, 3)}}};
  MatrixXd mix = MatrixXd::Identity(error.size(), error.size());
  for (const auto& [to, gain] : targets) mix.block<3, 3>(to, model::FootIndex(4)) = gain;
  const MatrixXd expected = mix * CovarianceOf(error) * mix.transpose();
  error.Mix(targets, model::FootIndex(4));
  EXPECT_TRUE(CovarianceOf(error).isApprox(expected, 1e-12));
}

TEST(Model, FootJacobianPicksTheFootLessThePosition) {
  const model::State state = Dice(4).AnyState(1, false);
  const Vector3 in_body = state.rotation().transpose() * (state.foot(0) - state.position());
  for (int i = 0; i < state.error_size(); ++i) {
    const model::State nudged = Nudged(state, i, kDelta);
    const Vector3 residual = nudged.rotation() * in_body - (nudged.foot(0) - nudged.position());
    const model::ErrorVector unit = model::ErrorVector::Unit(model::Padded(state.error_size()), i);
    EXPECT_LT((residual / kDelta + unit.segment<3>(model::FootIndex(0)) -
               unit.segment<3>(model::kPosition))
                  .norm(),
              1e-5);
  }
}

TEST(Model, ReportedCovarianceIsOfThePlainErrors) {
  Dice dice(5);
  model::Belief belief(0);
  belief.state = dice.AnyState(0, false);
  model::ErrorVector direction = belief.state.NoError();
  direction.head<15>() = dice.Vector(15, kDelta);
  belief.error.AddNoise(direction);
  model::State moved = belief.state;
  moved.Retract(direction);
  Vector6 pose;
  pose << moved.position() - belief.state.position(),
      lie::LogSo3(moved.rotation() * belief.state.rotation().transpose());
  const Vector3 velocity = moved.velocity() - belief.state.velocity();
  EXPECT_TRUE(belief.PoseCovariance().isApprox(pose * pose.transpose(), 1e-4));
  EXPECT_TRUE(belief.VelocityCovariance().isApprox(velocity * velocity.transpose(), 1e-4));
}

TEST(Model, WhereTheOriginLiesChangesNothing) {
  Dice dice(6);
  model::Belief near = StandingBelief(4);
  near.Run(dice.StandingStep({}, 4, model::FootAction::kLand));
  model::Belief far = near;
  const model::Step step = dice.StandingStep(near.state.stamp, 4, model::FootAction::kHold);
  model::State elsewhere = near.state;
  model::Predict(step.motion, elsewhere);
  for (int i = 0; i < 4; ++i) elsewhere.foot(i) += elsewhere.rotation() * step.feet[i].roll;
  elsewhere.MoveOrigin({15, -8, 3});
  near.Run(step);
  far.Run(step, &elsewhere);
  near.Correct();
  far.Correct();
  EXPECT_LT((near.state.WorldFromBody().position - far.state.WorldFromBody().position).norm(),
            1e-9);
  EXPECT_LT((near.PoseCovariance() - far.PoseCovariance()).norm(), 1e-8);
}

}  // namespace
}  // namespace surefoot::testing
