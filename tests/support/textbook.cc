#include "tests/support/textbook.h"

#include <Eigen/Cholesky>

#include "core/lie/so3.h"
#include "core/model/start_up.h"

namespace surefoot::testing {
namespace {

struct DenseMeasurement {
  // Appends three rows.
  auto Add(const Vector3& miss, const Matrix3& miss_noise) {
    const Eigen::Index rows = residual.size() + 3;
    residual.conservativeResize(rows);
    residual.tail<3>() = miss;
    noise.conservativeResizeLike(MatrixXd::Zero(rows, rows));
    noise.bottomRightCorner<3, 3>() = miss_noise;
    h.conservativeResizeLike(MatrixXd::Zero(rows, h.cols()));
    return h.bottomRows<3>();
  }

  MatrixXd h;
  VectorXd residual{};
  MatrixXd noise{};
};

DenseMeasurement Measure(const model::State& state, const model::Step& step) {
  DenseMeasurement measurement{MatrixXd(0, state.error_size())};
  const Matrix3& r = state.rotation();
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const model::FootStep& foot = step.feet[i];
    if (foot.action != model::FootAction::kHold) continue;
    auto h = measurement.Add(r * foot.position - state.foot(i) + state.position(),
                             r * foot.covariance * r.transpose());
    h.middleCols<3>(model::kPosition) = -Matrix3::Identity();
    h.middleCols<3>(model::FootIndex(i)) = Matrix3::Identity();
  }
  for (const model::AidingMeasurement& aid : step.aids) {
    const auto& fix = std::get<model::PositionFix>(aid.model);
    const Vector3 antenna = state.position() + r * fix.lever_arm;
    auto h = measurement.Add(fix.position - antenna, fix.std.cwiseAbs2().asDiagonal());
    h.middleCols<3>(model::kRotation) = -lie::Hat(antenna);
    h.middleCols<3>(model::kPosition) = Matrix3::Identity();
  }
  return measurement;
}

void Retract(const VectorXd& error, model::State& state) {
  model::ErrorVector padded = state.NoError();
  padded.head(error.size()) = error;
  state.Retract(padded);
}

}  // namespace

MatrixXd CovarianceOf(const model::ErrorState& error) {
  MatrixXd covariance(error.size(), error.size());
  for (int i = 0; i < error.size(); i += 3) {
    for (int j = 0; j < error.size(); j += 3) covariance.block<3, 3>(i, j) = error.Block(i, j);
  }
  return covariance;
}

MatrixXd AsMatrix(const lie::SeK3& x) {
  MatrixXd matrix = MatrixXd::Identity(3 + x.count(), 3 + x.count());
  matrix.topLeftCorner<3, 3>() = x.rotation();
  for (int k = 0; k < x.count(); ++k) matrix.block<3, 1>(0, 3 + k) = x.vector(k);
  return matrix;
}

MatrixXd Wedge(const VectorXd& xi) {
  const Eigen::Index count = xi.size() / 3 - 1;
  MatrixXd matrix = MatrixXd::Zero(3 + count, 3 + count);
  matrix.topLeftCorner<3, 3>() = lie::Hat(xi.head<3>());
  matrix.topRightCorner(3, count) = xi.tail(3 * count).reshaped(3, count);
  return matrix;
}

MatrixXd MatrixExp(const MatrixXd& matrix) {
  MatrixXd term = MatrixXd::Identity(matrix.rows(), matrix.cols());
  MatrixXd sum = term;
  for (int k = 1; k < 50; ++k) sum += term = term * matrix / k;
  return sum;
}

DenseMotion Move(const model::State& state, const model::Step& step) {
  const model::Motion& motion = step.motion;
  const int n = state.error_size();
  const double dt = Seconds(motion.stamp - state.stamp);
  const Vector3 g(0, 0, -motion.gravity);
  const Vector3 rate = motion.angular_velocity - state.gyro_bias;
  const Matrix3 middle = state.rotation() * lie::ExpSo3(rate * dt / 2);
  const Vector3 force = middle * (motion.specific_force - state.accelerometer_bias);

  DenseMotion result{state, MatrixXd::Identity(n, n), MatrixXd::Zero(n, n)};
  model::State& next = result.next;
  next.stamp = motion.stamp;
  next.rotation() = state.rotation() * lie::ExpSo3(rate * dt);
  next.velocity() += (force + g) * dt;
  next.position() += state.velocity() * dt + (force + g) * dt * dt / 2;

  MatrixXd by_gyro = MatrixXd::Zero(n, 3);
  by_gyro.middleRows<3>(model::kRotation) = middle;
  by_gyro.middleRows<3>(model::kVelocity) = lie::Hat(next.velocity() - force * dt / 2) * middle;
  by_gyro.middleRows<3>(model::kPosition) =
      lie::Hat(next.position() - force * dt * dt / 4) * middle;
  for (int i = 0; i < state.feet(); ++i)
    by_gyro.middleRows<3>(model::FootIndex(i)) = lie::Hat(state.foot(i)) * middle;
  const Matrix3 one = Matrix3::Identity();
  MatrixXd& phi = result.phi;
  phi.middleCols<3>(model::kGyroBias) -= by_gyro * dt;
  phi.block<3, 3>(model::kVelocity, model::kRotation) = lie::Hat(g) * dt;
  phi.block<3, 3>(model::kVelocity, model::kAccelerometerBias) = -middle * dt;
  phi.block<3, 3>(model::kPosition, model::kRotation) = lie::Hat(g) * dt * dt / 2;
  phi.block<3, 3>(model::kPosition, model::kVelocity) = one * dt;
  phi.block<3, 3>(model::kPosition, model::kAccelerometerBias) = -middle * dt * dt / 2;

  MatrixXd& q = result.q;
  q = by_gyro * by_gyro.transpose() * motion.gyro_noise2 * dt;
  q.block<6, 6>(model::kVelocity, model::kVelocity) +=
      motion.accelerometer_noise2 * dt *
      (Matrix6() << one, one * dt / 2, one * dt / 2, one * dt * dt / 3).finished();
  q.block<3, 3>(model::kGyroBias, model::kGyroBias) += one * motion.gyro_bias_walk2 * dt;
  q.block<3, 3>(model::kAccelerometerBias, model::kAccelerometerBias) +=
      one * motion.accelerometer_bias_walk2 * dt;
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    if (step.feet[i].action != model::FootAction::kHold) continue;
    next.foot(i) += next.rotation() * step.feet[i].roll;
    q.diagonal().segment<3>(model::FootIndex(i)) += step.feet[i].random_walk;
  }
  return result;
}

void TextbookFilter::Advance(const model::Step& step) {
  const DenseMotion motion = Move(state, step);
  const MatrixXd identity = MatrixXd::Identity(covariance.rows(), covariance.cols());
  state = motion.next;
  covariance = motion.phi * covariance * motion.phi.transpose() + motion.q;

  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const model::FootStep& foot = step.feet[i];
    if (foot.action != model::FootAction::kLand && foot.action != model::FootAction::kSwing)
      continue;
    const double down = foot.action == model::FootAction::kLand ? 1 : 0;
    MatrixXd f = identity;
    f.middleRows<3>(model::FootIndex(i)) = down * identity.middleRows<3>(model::kPosition);
    covariance = f * covariance * f.transpose();
    covariance.block<3, 3>(model::FootIndex(i), model::FootIndex(i)) +=
        down * state.rotation() * foot.covariance * state.rotation().transpose();
    state.foot(i) = down * (state.position() + state.rotation() * foot.position);
  }

  const auto [h, residual, noise] = Measure(state, step);
  if (residual.size() == 0) return;
  const MatrixXd innovation = h * covariance * h.transpose() + noise;
  const MatrixXd gain = innovation.llt().solve(h * covariance).transpose();
  const MatrixXd keep = identity - gain * h;
  covariance = keep * covariance * keep.transpose() + gain * noise * gain.transpose();
  Retract(gain * residual, state);
}

std::vector<model::State> SolveDensely(const model::Belief& prior,
                                       const std::vector<model::Step>& steps) {
  const Eigen::Index n = prior.state.error_size();
  const Eigen::Index count = std::ssize(steps);
  std::vector<model::State> states;
  states.reserve(steps.size());
  for (const model::Step& step : steps)
    states.push_back(Move(states.empty() ? prior.state : states.back(), step).next);

  for (int iteration = 0; iteration < 15; ++iteration) {
    MatrixXd normal = MatrixXd::Zero(n * count, n * count);
    VectorXd right = VectorXd::Zero(n * count);
    const auto add_cost = [&](const MatrixXd& jacobian, const VectorXd& residual,
                              const MatrixXd& noise) {
      const MatrixXd weighted = noise.llt().solve(jacobian);
      normal += weighted.transpose() * jacobian;
      right += weighted.transpose() * residual;
    };
    for (Eigen::Index k = 0; k < count; ++k) {
      DenseMotion motion = Move(k == 0 ? prior.state : states[k - 1], steps[k]);
      MatrixXd jacobian = MatrixXd::Zero(n, n * count);
      jacobian.middleCols(n * k, n).setIdentity();
      if (k == 0) {
        motion.q += motion.phi * CovarianceOf(prior.error) * motion.phi.transpose();
      } else {
        jacobian.middleCols(n * (k - 1), n) = -motion.phi;
      }
      add_cost(jacobian, motion.next.Minus(states[k]).head(n), motion.q);

      const DenseMeasurement measurement = Measure(states[k], steps[k]);
      jacobian = MatrixXd::Zero(measurement.h.rows(), n * count);
      jacobian.middleCols(n * k, n) = measurement.h;
      add_cost(jacobian, measurement.residual, measurement.noise);
    }
    const VectorXd change = normal.llt().solve(right);
    for (Eigen::Index k = 0; k < count; ++k) Retract(change.segment(n * k, n), states[k]);
  }
  return states;
}

VectorXd Dice::Vector(int size, double std) {
  VectorXd vector(size);
  for (double& value : vector) value = Normal(std);
  return vector;
}

model::State Dice::AnyState(int feet, bool blocks) {
  model::State state(feet);
  state.group = lie::SeK3::Exp(Vector(9 + 3 * feet, 1));
  state.gyro_bias = Vector(0.01);
  state.accelerometer_bias = Vector(0.1);
  for (int i = 0; i < feet; ++i) state.stance[i] = true;
  if (!blocks) return state;
  state.Open({{"values"}, model::BlockKind::kValues}).value.position = Vector();
  state.Open(kSomeMap).value = {lie::ExpSo3(Vector()), Vector(5)};
  return state;
}

model::Step Dice::StandingStep(Stamp stamp, int feet, model::FootAction action) {
  model::Step step;
  step.motion = {.stamp = stamp + std::chrono::milliseconds(10),
                 .angular_velocity = Vector(0.05),
                 .specific_force = Vector3(0, 0, 9.81) + Vector(0.5),
                 .gravity = 9.81,
                 .gyro_noise2 = 1e-4,
                 .accelerometer_noise2 = 1e-2,
                 .gyro_bias_walk2 = 1e-6,
                 .accelerometer_bias_walk2 = 1e-4};
  for (int i = 0; i < feet; ++i) {
    const Vector3 lean = Vector(0.002);
    step.feet.push_back(
        {.action = action,
         .position = Vector3(0.3 * std::cos(2 * i), 0.3 * std::sin(2 * i), -0.3) + Vector(0.002),
         .covariance = 4e-6 * Matrix3::Identity() + lean * lean.transpose(),
         .roll = Vector(1e-4),
         .random_walk = Vector3(1e-6, 2e-6, 3e-6),
         .interval = 0.01});
  }
  return step;
}

model::Belief StandingBelief(int feet) {
  Config config;
  config.robot.feet.resize(feet);
  return model::FirstBelief(config, Stamp(), Vector3(0, 0, 9.81));
}

}  // namespace surefoot::testing
