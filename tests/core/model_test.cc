// Every Jacobian of the models, against a numerical one.
#include <gtest/gtest.h>

#include "core/model/tape.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

constexpr double kDelta = 1e-6;

State Nudged(State state, int index, double by) {
  state.Retract(by * ErrorVector::Unit(Padded(state.error_size()), index));
  return state;
}

TEST(Model, TransitionIsTheNumericalJacobianAndTheTapeItsTranspose) {
  Dice dice(2);
  for (int trial = 0; trial < 8; ++trial) {
    const State state = dice.AnyState(1 + trial, true);
    Motion motion = dice.StandingStep(state.stamp, 0, FootAction::kHold).motion;
    motion.inertial = trial % 4 != 3;
    State next = state;
    const Transition transition = Predict(motion, next);
    const int size = state.error_size();
    for (int i = 0; i < size; ++i) {
      State nudged = Nudged(state, i, kDelta);
      Predict(motion, nudged);
      ErrorState error(size);
      Tape tape;
      error.Record(&tape);
      error.mean()[i] = 1;
      error.Propagate(transition);
      EXPECT_LT((nudged.Minus(next) / kDelta - error.mean()).norm(), 5e-5) << trial << " " << i;

      ErrorVector adjoint = state.NoError();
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
    State state = dice.AnyState(2, true);
    state.origin = dice.Vector(100);
    state.angular_velocity = dice.Vector();
    state.acceleration = dice.Vector();
    const Stamp stamp = state.stamp - std::chrono::milliseconds(age_ms);
    const Pose map_from_body = state.Find(kSomeMap)->value.Inverse() * state.LocalPoseAt(stamp);
    Mounting mounting = {
        .position = dice.Vector(), .by_time = dice.Vector(6, 1), .rocking = dice.Vector(0.1)};
    for (char name = 'a'; Refined * refined : {&mounting.turn, &mounting.shift, &mounting.clock}) {
      *refined = {.block = {{name++}}, .used = dice.Vector(0.2)};
      state.Open(refined->block).value.position = refined->used;
    }
    for (const Aid& aid :
         {Aid{PositionFix{stamp, dice.Vector(), state.origin, {1, 2, 3}, {}, mounting}},
          Aid{MapPose{kSomeMap, stamp, map_from_body, dice.Vector(36, 1).reshaped(6, 6),
                      Matrix6::Zero(), false, mounting},
              0.5},
          Aid{AtRest{stamp, 2, dice.Vector(), 3}}, Aid{AxisBias{stamp, dice.Vector(), 1, 2}}}) {
      if (std::holds_alternative<AtRest>(aid.model)) state.velocity().setZero();
      const Rows rows = Observe(aid, state);
      ASSERT_FALSE(rows.empty());
      for (int i = 0; i < state.error_size(); ++i) {
        const Rows nudged = Observe(aid, Nudged(state, i, kDelta));
        for (size_t r = 0; r < rows.size(); ++r) {
          EXPECT_NEAR((rows[r].residual - nudged[r].residual) / kDelta, rows[r].jacobian[i], 1e-4);
        }
      }
    }
  }
}

TEST(Model, MixingIntoSeveralEntriesIsTheDenseProduct) {
  Dice dice(7);
  ErrorState error(FootIndex(5));
  for (int i = 0; i < error.size(); ++i) {
    ErrorVector direction = ErrorVector::Zero(Padded(error.size()));
    direction.head(error.size()) = dice.Vector(error.size(), 1);
    error.AddNoise(direction);
  }
  const std::array<ErrorState::Target, 2> targets = {
      {{kPosition, dice.Vector(9, 1).reshaped(3, 3)},
       {FootIndex(1), dice.Vector(9, 1).reshaped(3, 3)}}};
  MatrixXd mix = MatrixXd::Identity(error.size(), error.size());
  for (const auto& [to, gain] : targets) mix.block<3, 3>(to, FootIndex(4)) = gain;
  const MatrixXd expected = mix * CovarianceOf(error) * mix.transpose();
  error.Mix(targets, FootIndex(4));
  EXPECT_TRUE(CovarianceOf(error).isApprox(expected, 1e-12));
}

TEST(Model, FootJacobianPicksTheFootLessThePosition) {
  const State state = Dice(4).AnyState(1, false);
  const Vector3 in_body = state.rotation().transpose() * (state.foot(0) - state.position());
  for (int i = 0; i < state.error_size(); ++i) {
    const State nudged = Nudged(state, i, kDelta);
    const Vector3 residual = nudged.rotation() * in_body - (nudged.foot(0) - nudged.position());
    const ErrorVector unit = ErrorVector::Unit(Padded(state.error_size()), i);
    EXPECT_LT(
        (residual / kDelta + unit.segment<3>(FootIndex(0)) - unit.segment<3>(kPosition)).norm(),
        1e-5);
  }
}

TEST(Model, ReportedCovarianceIsOfThePlainErrors) {
  Dice dice(5);
  Belief belief(0);
  belief.state = dice.AnyState(0, false);
  ErrorVector direction = belief.state.NoError();
  direction.head<15>() = dice.Vector(15, kDelta);
  belief.error.AddNoise(direction);
  State moved = belief.state;
  moved.Retract(direction);
  Vector6 pose;
  pose << moved.position() - belief.state.position(),
      LogSo3(moved.rotation() * belief.state.rotation().transpose());
  const Vector3 velocity = moved.velocity() - belief.state.velocity();
  EXPECT_TRUE(belief.PoseCovariance().isApprox(pose * pose.transpose(), 1e-4));
  EXPECT_TRUE(belief.VelocityCovariance().isApprox(velocity * velocity.transpose(), 1e-4));
}

TEST(Model, WhereTheOriginLiesChangesNothing) {
  Dice dice(6);
  Belief near = StandingBelief(4);
  near.Run(dice.StandingStep({}, 4, FootAction::kLand));
  Belief far = near;
  const Step step = dice.StandingStep(near.state.stamp, 4, FootAction::kHold);
  State elsewhere = near.state;
  Predict(step.motion, elsewhere);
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
