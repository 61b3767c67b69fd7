#include "client/calibrate/choice.h"

#include <bitset>

#include "absl/strings/str_join.h"
#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// A setting that is out by the first is wrong, and then so is any of its numbers that is out by the
// second.
constexpr double kClearStds = 3.5;
constexpr double kLikelyStds = 2.5;
// Each round is a step of an iteration, and may leave this share of itself for the next.
constexpr double kLeftShare = 0.5;
// Beyond this, a rotation cannot be taken apart by axes.
constexpr double kSmallRotation = 0.3;
constexpr double kRoughRotationStd = 1.5 * kRadiansPerDegree;

// Zeroes the entries of `total` that are not to be taken, and returns which those are.
template <int N>
std::bitset<3> Sift(const Quantity& quantity, const double* change, const double* std,
                    Eigen::Matrix<double, N, 1>& total, Result::Found& found) {
  std::bitset<3> left;
  found = {};
  bool wrong = false;
  for (int i = 0; i < N; ++i) {
    found.std.push_back(std::hypot(std[i], quantity.least_std,
                                   kLeftShare * std::min(std::abs(change[i]), 3 * std[i])));
    wrong = wrong || std::abs(total[i]) > kClearStds * found.std.back();
  }
  for (int i = 0; i < N; ++i) {
    left[i] = !(std::hypot(std[i], quantity.least_std) < quantity.shown_std ||
                (wrong && std::abs(total[i]) > kLikelyStds * found.std[i]));
    if (left[i]) total[i] = 0;
  }
  found.changed = static_cast<int>(left.count()) < N;
  return left;
}

std::string Axes(std::bitset<3> axes) {
  std::vector<std::string> names;
  for (size_t i = 0; i < 3; ++i) {
    if (axes[i]) names.emplace_back(1, "xyz"[i]);
  }
  return names.size() == 3 ? "x, y and z" : absl::StrJoin(names, " and ");
}

std::bitset<3> Vertical(const Vector3& up) {
  size_t axis = 0;
  up.cwiseAbs().maxCoeff(&axis);
  return std::bitset<3>().set(axis);
}

}  // namespace

double ChooseClock(const Quantity& quantity, double solved, double change, double std, double given,
                   Result::Found& found) {
  Eigen::Matrix<double, 1, 1> total(solved - given);
  if (Sift<1>(quantity, &change, &std, total, found).any())
    found.left =
        "The walk did not show it, so it is left as it was. Starts, stops and turns would show it.";
  return given + total[0];
}

Vector3 ChoosePosition(const Quantity& quantity, const Vector3& solved, const Vector3& change,
                       const Vector3& std, const Vector3& given, const Vector3& up,
                       Result::Found& found) {
  Vector3 total = solved - given;
  const std::bitset<3> left = Sift<3>(quantity, change.data(), std.data(), total, found);
  if (left == Vertical(up)) {
    found.left = "The walk did not show its height (" + Axes(left) +
                 "), which is left as it was. Stairs, slopes, or pitching and rolling on the spot "
                 "would show it.";
  } else if (left.any()) {
    found.left = "The walk did not show its " + Axes(left) +
                 ", so that is left as it was. Turns both ways would show its level position, and "
                 "pitching and rolling its height.";
  }
  return given + total;
}

Matrix3 ChooseRotation(const Quantity& quantity, const Matrix3& solved, const Vector3& change,
                       const Vector3& std, const Matrix3& given, const Vector3& up,
                       Result::Found& found) {
  Vector3 total = lie::LogSo3(solved * given.transpose());
  const bool whole = total.norm() > kSmallRotation;
  std::bitset<3> left = Sift<3>(quantity, change.data(), std.data(), total, found);
  // A turn that is clear about one axis is no rarer about the others.
  const bool taken = found.changed && (whole || quantity.shown_std == 0);
  for (size_t i = 0; i < 3; ++i) {
    if (taken || quantity.shown_std == 0) left[i] = std[static_cast<int>(i)] > kRoughRotationStd;
  }
  if (left.any()) {
    found.left =
        "The walk did not show its turn about " + Axes(left) +
        (taken ? " well. " : ", so that is left as it was. ") +
        (left == Vertical(up) ? "Starts, stops, pitching and rolling" : "Turns, starts and stops") +
        " would show it.";
  }
  return taken ? solved : lie::ExpSo3(total) * given;
}

Matrix3 Squared(const Matrix3& rotation, const Result::Found& found) {
  const Matrix3 square = rotation.array().round();
  if (!square.isUnitary()) return rotation;
  const Vector3 apart = lie::LogSo3(rotation * square.transpose());
  return (apart.array().abs() < kClearStds * Vector3(found.std.data()).array()).all() ? square
                                                                                      : rotation;
}

}  // namespace surefoot::calibrate
