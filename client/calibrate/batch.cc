#include "client/calibrate/batch.h"

#include <ceres/autodiff_cost_function.h>
#include <ceres/crs_matrix.h>
#include <ceres/loss_function.h>
#include <ceres/normal_prior.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <Eigen/SparseCholesky>
#include <deque>

#include "client/calibrate/factors.h"
#include "core/lie/rotation_fit.h"
#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// Biases, and a track's frame, are taken to be constant for this long.
constexpr size_t kKnotsPerBias = 50;
constexpr Stamp kFrameLasts = std::chrono::seconds(2);
constexpr double kTiny = 1e-6;

// A foot flexes by this much in a hold. One that moves by much more is slipping, and says little.
constexpr double kHoldStdM = 0.002;
constexpr double kSlipStds = 1.5;
constexpr double kOutlierStds = 4;

// Lays the path on the pose observations that share a frame.
Pose FirstFrame(const Track& track, std::span<const PoseObservation> observations,
                const Path& path) {
  Vector3 seen = Vector3::Zero();
  Vector3 own = Vector3::Zero();
  Matrix3 correlation = Matrix3::Zero();
  double count = 0;
  for (const PoseObservation& observation : observations) {
    if (observation.starts_frame && &observation != observations.data()) break;
    if (!path.Covers(observation.stamp)) continue;
    const Pose body = path.At(observation.stamp);
    if (track.turns) return observation.pose * Pose{body.rotation, body * track.position}.Inverse();
    seen += observation.pose.position;
    own += body * track.position;
    correlation += observation.pose.position * (body * track.position).transpose();
    ++count;
  }
  correlation -= seen * own.transpose() / count;
  // A path that is nearly straight leaves the roll about it open.
  correlation(2, 2) += 1e-3 * correlation.norm();
  const Matrix3 rotation = track.level ? lie::YawRotation(lie::YawOf(correlation))
                                       : lie::FitRotation(correlation).rotation;
  return {rotation, (seen - rotation * own) / count};
}

// A gait's rocking is too quick to show a clock that may be a stride out, so it is averaged away.
Vector3 MeanVelocity(const Path& path, const Vector3& point, Stamp stamp) {
  constexpr Stamp kAround = std::chrono::milliseconds(200);
  return (path.At(stamp + kAround) * point - path.At(stamp - kAround) * point) /
         Seconds(2 * kAround);
}

class Batch {
 public:
  explicit Batch(Path& path) : path_(path) {}

  void AddImu(const ImuConfig& config) {
    std::vector<Path::Knot>& knots = path_.knots();
    double* biases = nullptr;
    for (size_t k = 0; k + 1 < knots.size(); ++k) {
      const Reach reach(path_, k, knots[k + 1].stamp);
      if (k == 0) {
        biases = NewSix();
        AddPrior<6>(biases, Six(config.gyro_bias, config.accelerometer_bias).array() + kTiny);
      } else if (k % kKnotsPerBias == 0) {
        const double root = std::sqrt(kKnotsPerBias * reach.delta.seconds);
        biases = RandomWalk(
            biases,
            (root * Six(config.gyro_bias_walk, config.accelerometer_bias_walk).array() + kTiny)
                .inverse()
                .matrix()
                .asDiagonal());
      }
      problem_.AddResidualBlock(
          new ceres::AutoDiffCostFunction<ImuFactor, 9, 9, 9, 6>(
              new ImuFactor{reach, knots[k].rotation * reach.delta.speed, knots[k + 1].rotation}),
          new ceres::HuberLoss(kOutlierStds), knots[k].values.data(), knots[k + 1].values.data(),
          biases);
    }
    // Only the heading and the position need it: nothing else says where the world is.
    AddPrior<9>(
        knots[0].values.data(),
        (Eigen::Matrix<double, 9, 1>() << 1, 1, 0.01, 100, 100, 100, 0.01, 0.01, 0.01).finished());
  }

  void AddTrack(Track& track) {
    AddUnknowns(track.extrinsics);
    double* frame = nullptr;
    const PoseObservation* since = nullptr;
    Pose first;
    for (size_t i = 0; i < track.observations.size(); ++i) {
      PoseObservation observation = track.observations[i];
      if (observation.starts_frame) frame = nullptr;
      if (!path_.Covers(observation.stamp)) continue;
      if (frame == nullptr) {
        first = FirstFrame(track, std::span(track.observations).subspan(i), path_);
        frame = NewSix();
        Vector6 std = Six(1, 100);
        if (track.level) std.head<2>().setConstant(1e-4);
        AddPrior<6>(frame, std);
        since = &track.observations[i];
      } else if (observation.stamp - since->stamp > kFrameLasts) {
        frame = RandomWalk(
            frame, DriftWeights(track, *std::exchange(since, &track.observations[i]), observation));
      }
      if (!track.turns)
        observation.by_time.tail<3>() =
            first.rotation * MeanVelocity(path_, track.position, observation.stamp);
      const size_t k = path_.Nearest(observation.stamp);
      asked_.back().blocks.push_back(problem_.AddResidualBlock(
          new ceres::AutoDiffCostFunction<PoseObservationFactor, 6, 9, 6, 7>(
              new PoseObservationFactor{
                  {path_, k, observation.stamp}, observation, first, track.position, track.turns}),
          new ceres::HuberLoss(kOutlierStds), path_.knots()[k].values.data(), frame,
          track.extrinsics.change.data()));
    }
  }

  void AddLegs(const robot::Robot& robot, Legs& legs) {
    AddUnknowns(legs.common);
    for (size_t i = 0; i < robot.legs.size(); ++i) AddUnknowns(legs.offsets[i]);
    for (const Hold& hold : legs.holds) {
      const auto& [first, second] = hold.ends;
      if (!path_.Covers(first.stamp) || !path_.Covers(second.stamp)) continue;
      const size_t k = path_.Nearest(first.stamp + (second.stamp - first.stamp) / 2);
      const auto [roll, by_radius] = RollOf(hold, robot, path_);
      const Vector3 by_time = path_.VelocityOf(second.foot.position, second.stamp) -
                              path_.VelocityOf(first.foot.position, first.stamp);
      problem_.AddResidualBlock(
          new ceres::AutoDiffCostFunction<HoldFactor, 3, 9, 6, kMostJoints>(
              new HoldFactor{{Reach(path_, k, first.stamp), Reach(path_, k, second.stamp)},
                             hold,
                             roll,
                             by_radius,
                             by_time,
                             1 / kHoldStdM}),
          new ceres::CauchyLoss(kSlipStds), path_.knots()[k].values.data(),
          legs.common.change.data(), legs.offsets[hold.leg].change.data());
    }
  }

  absl::Status Solve() {
    ceres::Solver::Options options;
    options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
    options.max_num_iterations = 12;
    options.function_tolerance = 1e-4;
    // The start is close, and damping would hold back just what the walk shows least.
    options.initial_trust_region_radius = 1e12;
    options.logging_type = ceres::SILENT;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem_, &summary);
    if (!summary.IsSolutionUsable() || !FindDeviations())
      return absl::InternalError(
          "the measurements do not fit any one path. 'surefoot inspect' may show why.");
    return absl::OkStatus();
  }

 private:
  struct Asked {
    double* change;
    std::span<double> std;
    std::vector<ceres::ResidualBlockId> blocks;  // Of a track's pose observations.
  };

  static Vector6 Six(double first, double second) {
    return (Vector6() << Vector3::Constant(first), Vector3::Constant(second)).finished();
  }

  // The frame turns about where the sensor is.
  static Matrix6 DriftWeights(const Track& track, const PoseObservation& from,
                              const PoseObservation& to) {
    const double metres = (to.pose.position - from.pose.position).norm();
    Matrix6 about_sensor = Matrix6::Identity();
    about_sensor.bottomLeftCorner<3, 3>() = -lie::Hat(to.pose.position);
    const Vector6 variance = Six(Square(track.turn_drift) * metres,
                                 Square(track.shift_drift) * metres +
                                     Square(track.random_walk) * Seconds(to.stamp - from.stamp));
    return (variance.array() + Square(10 * kTiny)).rsqrt().matrix().asDiagonal() * about_sensor;
  }

  double* NewSix() { return sixes_.emplace_back(Vector6::Zero()).data(); }

  double* RandomWalk(double* from, const Matrix6& weights) {
    double* to = NewSix();
    problem_.AddResidualBlock(
        new ceres::AutoDiffCostFunction<RandomWalkFactor, 6, 6, 6>(new RandomWalkFactor{weights}),
        nullptr, from, to);
    return to;
  }

  // About the values that it has now.
  template <int N>
  void AddPrior(double* values, const Eigen::Matrix<double, N, 1>& std) {
    problem_.AddResidualBlock(new ceres::NormalPrior(ceres::Matrix(std.cwiseInverse().asDiagonal()),
                                                     ceres::ConstVectorRef(values, N)),
                              nullptr, values);
  }

  template <int N>
  void AddUnknowns(Unknowns<N>& unknowns) {
    AddPrior<N>(unknowns.change.data(), unknowns.std.cwiseMax(kTiny));
    asked_.push_back({unknowns.change.data(), {unknowns.std.data(), N}});
  }

  // Errors beyond the stated ones are not independent, so they count by their square.
  double Misfit(const std::vector<ceres::ResidualBlockId>& blocks) const {
    double sum = 0;
    for (const ceres::ResidualBlockId block : blocks) {
      double cost = 0;
      problem_.EvaluateResidualBlock(block, true, &cost, nullptr, nullptr);
      sum += 2 * cost;
    }
    return std::max(1., sum / (3 * static_cast<double>(blocks.size()) + 1));
  }

  // Only a few columns of the inverse are wanted, which Ceres' own covariance is slow to give.
  bool FindDeviations() {
    ceres::Problem::EvaluateOptions options;
    for (const Asked& asked : asked_) options.parameter_blocks.push_back(asked.change);
    for (Path::Knot& knot : path_.knots()) options.parameter_blocks.push_back(knot.values.data());
    for (Vector6& six : sixes_) options.parameter_blocks.push_back(six.data());
    ceres::CRSMatrix rows;
    if (!problem_.Evaluate(options, nullptr, nullptr, nullptr, &rows)) return false;
    const Eigen::SparseMatrix<double> jacobian =
        Eigen::Map<Eigen::SparseMatrix<double, Eigen::RowMajor>>(
            rows.num_rows, rows.num_cols, std::ssize(rows.values), rows.rows.data(),
            rows.cols.data(), rows.values.data());
    const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> solver(jacobian.transpose() *
                                                                    jacobian);
    if (solver.info() != Eigen::Success) return false;
    int column = 0;
    for (const Asked& asked : asked_) {
      const double doubt = Misfit(asked.blocks);
      for (double& std : asked.std) {
        if (std > 0)
          std = doubt *
                std::sqrt(std::abs(
                    solver.solve(Eigen::VectorXd::Unit(rows.num_cols, column)).eval()[column]));
        ++column;
      }
    }
    return true;
  }

  Path& path_;
  std::deque<Vector6> sixes_;
  std::vector<Asked> asked_;
  ceres::Problem problem_;
};

}  // namespace

absl::Status Solve(const ImuConfig& imu, const robot::Robot& robot, Path& path,
                   std::span<Track* const> tracks, Legs& legs) {
  Batch batch(path);
  batch.AddImu(imu);
  for (Track* track : tracks) batch.AddTrack(*track);
  batch.AddLegs(robot, legs);
  return batch.Solve();
}

}  // namespace surefoot::calibrate
