#include "core/odometry/similarity_fit.h"

#include "core/lie/rotation_fit.h"

namespace surefoot::odometry {
namespace {

// L: a step's rotation is about as well known as its translation over this many metres.
constexpr double kLeverM = 2;
constexpr double kStepsRemembered = 50;
constexpr double kFewestSteps = 10;

// The online calibration takes it from here.
constexpr double kMostRotationStd = 2 * kRadiansPerDegree;
constexpr double kMostScaleStd = 0.012;
// Odometry that is frozen, or out of time, leaves more of the motion unexplained under any fit.
constexpr double kMostUnexplained = 0.2;

}  // namespace

void SimilarityFit::Sums::Add(const Vector3& own, const Vector3& seen, double kept) {
  correlation = kept * correlation + own * seen.transpose();
  own2 = kept * own2 + own.squaredNorm();
  seen2 = kept * seen2 + seen.squaredNorm();
}

void SimilarityFit::Add(const Vector6& own, const Vector6& seen) {
  constexpr double kKept = 1 - 1 / kStepsRemembered;
  rotations_.Add(kLeverM * own.head<3>(), kLeverM * seen.head<3>(), kKept);
  translations_.Add(own.tail<3>(), seen.tail<3>(), kKept);
  count_ = kKept * count_ + 1;
}

std::optional<SimilarityFit::Similarity> SimilarityFit::Solve() const {
  if (count_ < kFewestSteps) return std::nullopt;
  // The noise is in the odometry's steps, so those are regressed on the robot's.
  const bool translates = translations_.own2 > 0;
  const double scale =
      translates ? translations_.own2 / lie::FitRotation(translations_.correlation).strengths.sum()
                 : 0;
  const Matrix3 correlation = rotations_.correlation + scale * translations_.correlation;
  const lie::RotationFit fit = lie::FitRotation(correlation);
  const double motion2 = rotations_.own2 + translations_.own2;
  const double misfit2 = motion2 + rotations_.seen2 + Square(scale) * translations_.seen2 -
                         2 * (fit.rotation.transpose() * correlation).trace();
  const double noise2 = misfit2 / ((translates ? 6 : 3) * count_);
  // Written so that a NaN fails.
  const bool clear = misfit2 < kMostUnexplained * motion2 &&
                     noise2 < Square(kMostRotationStd) * fit.strengths.tail<2>().sum() &&
                     (!translates || noise2 < Square(kMostScaleStd) * translations_.own2);
  if (!clear) return std::nullopt;
  if (!translates) return Similarity{fit.rotation};
  return Similarity{
      fit.rotation,
      translations_.own2 / (fit.rotation.transpose() * translations_.correlation).trace()};
}

}  // namespace surefoot::odometry
