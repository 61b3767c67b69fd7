#include "client/calibrate/misfit.h"

#include <algorithm>
#include <array>

#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

constexpr Stamp kSpan = std::chrono::seconds(4);

// Calls `visit` with the pass's translation and the path's, over each span, along the same level
// axes.
template <typename Visit>
void ForEachSpan(const Pass& pass, const Path& path, Visit visit) {
  if (pass.moments.empty()) return;
  for (Stamp stamp = pass.moments.front().stamp; stamp + kSpan < pass.moments.back().stamp;
       stamp += kSpan / 8) {
    const Pass::Moment& from = pass.At(stamp);
    const Pass::Moment& to = pass.At(stamp + kSpan);
    if (!path.Covers(from.stamp) || !path.Covers(to.stamp)) continue;
    const Pose start = path.At(from.stamp);
    visit(lie::YawRotation(lie::YawOf(start.rotation * from.pose.rotation.transpose())) *
              (to.pose.position - from.pose.position),
          path.At(to.stamp).position - start.position);
  }
}

struct Weighted {
  double value = 0;
  double weight = 0;
};

double MedianOf(std::vector<Weighted> all) {
  std::ranges::sort(all, {}, &Weighted::value);
  double rest = 0;
  for (const Weighted& each : all) rest += each.weight / 2;
  for (const Weighted& each : all) {
    rest -= each.weight;
    if (rest <= 0) return each.value;
  }
  return 0;
}

}  // namespace

double TrackMisfit(const Track& track, const Path& path, const Matrix3& turn,
                   const Vector3& position, double later_s) {
  double sum = 0;
  double count = 0;
  const PoseObservation* from = track.observations.data();
  for (const PoseObservation& to : track.observations) {
    if (to.starts_frame || !path.Covers(from->stamp)) from = &to;
    const double seconds = Seconds(to.stamp - from->stamp);
    if (seconds < 0.95 || !path.Covers(to.stamp)) continue;
    const auto sensor = [&](Stamp stamp) {
      return path.At(stamp + FromSeconds(later_s)) * Pose{turn, position};
    };
    const Pose own = sensor(from->stamp).Inverse() * sensor(to.stamp);
    const Pose seen = std::exchange(from, &to)->pose.Inverse() * to.pose;
    sum += (track.turns ? (own.position - seen.position).squaredNorm() +
                              lie::LogSo3(own.rotation * seen.rotation.transpose()).squaredNorm()
                        : Square(own.position.norm() - seen.position.norm())) /
           Square(seconds);
    ++count;
  }
  return std::sqrt(sum / std::max(count, 1.));
}

double HoldMisfit(const std::vector<Hold>& holds, const robot::Robot& robot, const Path& path,
                  const Matrix3& turn, double later_s) {
  std::vector<double> speeds;
  for (Hold hold : holds) {
    if (!path.Covers(hold.ends[0].stamp) || !path.Covers(hold.ends[1].stamp)) continue;
    for (Hold::End& end : hold.ends) {
      end.stamp += FromSeconds(later_s);
      end.foot = Pose{turn} * end.foot;
    }
    const auto& [first, second] = hold.ends;
    const Vector3 moved =
        path.At(second.stamp) * second.foot.position - path.At(first.stamp) * first.foot.position;
    const Vector3 roll =
        path.Covers(first.stamp) ? RollOf(hold, robot, path).first : Vector3::Zero();
    speeds.push_back((moved - roll).norm() / Seconds(second.stamp - first.stamp));
  }
  if (speeds.empty()) return 0;
  const auto middle = speeds.begin() + std::ssize(speeds) / 2;
  std::ranges::nth_element(speeds, middle);
  return *middle;
}

Matrix3 AxesOf(const Vector3& shift) {
  const Vector3 level(shift.x(), shift.y(), 0);
  return (Matrix3() << level, Vector3::UnitZ().cross(level), level.norm() * Vector3::UnitZ())
      .finished()
      .transpose();
}

Vector3 Overshoot(const Pass& pass, const Path& path) {
  std::array<std::vector<Weighted>, 3> shares;
  ForEachSpan(pass, path, [&](const Vector3& own, const Vector3& real) {
    const double walked2 = real.squaredNorm();
    if (walked2 == 0) return;
    const Vector3 share = AxesOf(real) * (own - real) / walked2;
    for (int axis = 0; axis < 3; ++axis) shares[axis].push_back({share[axis], walked2});
  });
  return {MedianOf(shares[0]), MedianOf(shares[1]), MedianOf(shares[2])};
}

double PassMisfit(const Pass& pass, const Path& path) {
  double sum = 0;
  double count = 0;
  ForEachSpan(pass, path, [&](const Vector3& own, const Vector3& real) {
    sum += (own - real).squaredNorm();
    ++count;
  });
  return std::sqrt(sum / std::max(count, 1.)) / Seconds(kSpan);
}

}  // namespace surefoot::calibrate
