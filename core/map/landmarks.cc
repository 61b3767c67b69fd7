#include "core/map/landmarks.h"

#include <Eigen/Geometry>
#include <algorithm>

namespace surefoot::map {
namespace {

// A grain is the distance between a wall's spots: 0.1 m in a room, and up to 0.3 m outdoors. An
// angle is a length for each metre of range, since beams spread.

// A plain wall has a stretch this long with no wider gap. All spots on its line are part of it.
constexpr float kPlainWallM = 2;
constexpr float kWallGapGrains = 4;
constexpr float kWallGapAngle = 0.04F;
constexpr float kLeastOnLineM = 0.08F;
constexpr float kOnLineGrains = 0.4F;
// A line is first drawn through the spots this near to one of them.
constexpr float kSeedGrains = 5;

// The size of a landmark. Far away a wall is seen only in pieces, which must not count as one each.
constexpr float kLandmarkGrains = 7;
constexpr float kLandmarkAngle = 0.12F;
// In half-widths of a line: a spot this near to a wall is part of it, and one this far is not.
constexpr float kWithinWall = 0.67F;
constexpr float kClearOfWall = 1.25F;
// A wall that is this near to a landmark is right behind it.
constexpr float kBehindGrains = 4;

// A landmark is found again with a chance of 0.6 at its own place and 0.08 at a like one. So each
// that is found adds log(0.6 / 0.08) to the evidence, and each that is missing log(0.4 / 0.92).
constexpr double kPerFound = 2;
constexpr double kPerMissing = -0.85;
constexpr float kSameLandmarkM = 1;

// A thing that has been moved is missing twice, at its old place and at its new one. So where half
// have, about three landmarks are missing for each that is found. In a like place, eight or more
// are.
constexpr size_t kMissingPerFound = 4;
constexpr size_t kMissingToContradict = 5;

using Line = Eigen::ParametrizedLine<float, 2>;

float OnLineM(float grain_m) { return std::max(kLeastOnLineM, kOnLineGrains * grain_m); }

void SortByX(Spots& spots) {
  std::ranges::stable_sort(spots, {}, [](const Eigen::Vector2f& spot) { return spot.x(); });
}

// Of spots in order of x, those whose x is within reach.
std::span<const Eigen::Vector2f> Band(const Spots& spots, float x, float reach_m) {
  const auto x_of = [](const Eigen::Vector2f& spot) { return spot.x(); };
  return {std::ranges::lower_bound(spots, x - reach_m, {}, x_of),
          std::ranges::upper_bound(spots, x + reach_m, {}, x_of)};
}

bool HasNear(const Spots& spots, const Eigen::Vector2f& at, float reach_m) {
  return std::ranges::any_of(Band(spots, at.x(), reach_m), [&](const Eigen::Vector2f& spot) {
    return (spot - at).squaredNorm() <= reach_m * reach_m;
  });
}

// By least squares, through the spots that `counts` picks. Nothing if they are too few.
template <typename Counts>
std::optional<Line> FitLine(std::span<const Eigen::Vector2f> spots, const Counts& counts) {
  float count = 0;
  Eigen::Vector2f sum = Eigen::Vector2f::Zero();
  Eigen::Matrix2f squares = Eigen::Matrix2f::Zero();
  for (const Eigen::Vector2f& spot : spots) {
    if (!counts(spot)) continue;
    ++count;
    sum += spot;
    squares += spot * spot.transpose();
  }
  if (count < 4) return std::nullopt;
  const Eigen::Matrix2f scatter = squares - sum * sum.transpose() / count;
  const float angle = std::atan2(2 * scatter(0, 1), scatter(0, 0) - scatter(1, 1)) / 2;
  return Line(sum / count, {std::cos(angle), std::sin(angle)});
}

float LongestStretch(const Spots& spots, const Line& line, float grain_m) {
  std::vector<float> along;
  for (const Eigen::Vector2f& spot : spots) {
    if (line.distance(spot) < OnLineM(grain_m)) along.push_back(line.direction().dot(spot));
  }
  std::ranges::sort(along);
  float longest_m = 0;
  for (size_t i = 1, first = 0; i < along.size(); ++i) {
    const float range_m =
        (line.projection(Eigen::Vector2f::Zero()) + along[i] * line.direction()).norm();
    if (along[i] - along[i - 1] > std::max(kWallGapGrains * grain_m, kWallGapAngle * range_m))
      first = i;
    longest_m = std::max(longest_m, along[i] - along[first]);
  }
  return longest_m;
}

// The plain wall that a spot lies on, if it does. The line is fitted over ever more of its length.
std::optional<Line> WallThrough(const Spots& spots, const Eigen::Vector2f& seed, float grain_m) {
  float reach_m = std::max(kSeedGrains * grain_m, 2 * kWallGapAngle * seed.norm());
  std::optional<Line> line;
  const auto counts = [&](const Eigen::Vector2f& spot) {
    return (spot - seed).squaredNorm() < reach_m * reach_m &&
           (!line || line->squaredDistance(spot) < Square(OnLineM(grain_m)));
  };
  for (int round = 0; round < 4; ++round, reach_m *= 4) {
    line = FitLine(Band(spots, seed.x(), reach_m), counts);
    if (!line) return std::nullopt;
  }
  if (LongestStretch(spots, *line, grain_m) < kPlainWallM) return std::nullopt;
  return line;
}

auto IsAmong(const Spots& spots) {
  return [&spots](const Eigen::Vector2f& spot) {
    return std::ranges::any_of(
        spots, [&](const Eigen::Vector2f& each) { return (each - spot).norm() < kSameLandmarkM; });
  };
}

Eigen::Vector2f Moved(const Pose& pose, const Eigen::Vector2f& spot) {
  return (pose * Vector3(spot.x(), spot.y(), 0)).head<2>().cast<float>();
}

}  // namespace

double LandmarkMatches::evidence() const {
  return kPerFound * static_cast<double>(found.size()) +
         kPerMissing * static_cast<double>(missing.size());
}

bool LandmarkMatches::contradict() const {
  return missing.size() >= kMissingToContradict + kMissingPerFound * found.size();
}

void LandmarkMatches::Add(const LandmarkMatches& later) {
  const LandmarkMatches before = *this;
  std::ranges::copy_if(later.found, std::back_inserter(found), std::not_fn(IsAmong(before.found)));
  std::ranges::copy_if(later.missing, std::back_inserter(missing),
                       std::not_fn(IsAmong(before.missing)));
}

LandmarkMatches LandmarkMatches::AlsoIn(const LandmarkMatches& other) const {
  LandmarkMatches both;
  std::ranges::copy_if(found, std::back_inserter(both.found), IsAmong(other.found));
  std::ranges::copy_if(missing, std::back_inserter(both.missing), IsAmong(other.missing));
  return both;
}

void LandmarkMatches::Move(const Pose& new_from_old) {
  for (Spots* spots : {&found, &missing}) {
    for (Eigen::Vector2f& spot : *spots) spot = Moved(new_from_old, spot);
  }
}

Landmarks::Landmarks(const Spots& walls, float grain_m) : grain_m_(grain_m), distinct_(walls) {
  SortByX(distinct_);
  // A plain wall has over twenty spots, so a few of them serve as seeds.
  for (const Eigen::Vector2f& seed : lidar::Evenly(distinct_, distinct_.size() / 6)) {
    if (!HasNear(distinct_, seed, 0)) continue;
    const std::optional<Line> wall = WallThrough(distinct_, seed, grain_m);
    if (!wall) continue;
    const auto on_wall = std::stable_partition(
        distinct_.begin(), distinct_.end(),
        [&](const Eigen::Vector2f& spot) { return wall->distance(spot) >= OnLineM(grain_m); });
    plain_.insert(plain_.end(), on_wall, distinct_.end());
    distinct_.erase(on_wall, distinct_.end());
  }
  SortByX(plain_);
  for (const Eigen::Vector2f& spot : distinct_) {
    const auto landmark = std::ranges::find_if(landmarks_, [&](const Spots& each) {
      return (each.front() - spot).norm() <
             std::max(kLandmarkGrains * grain_m, kLandmarkAngle * spot.norm());
    });
    (landmark != landmarks_.end() ? *landmark : landmarks_.emplace_back()).push_back(spot);
  }
  // A lone spot is as often noise.
  std::erase_if(landmarks_, [](const Spots& each) { return each.size() < 2; });
}

void Landmarks::Add(const Landmarks& other, const Pose& own_from_other) {
  grain_m_ = std::max(grain_m_, other.grain_m_);
  for (const Eigen::Vector2f& spot : other.plain_) plain_.push_back(Moved(own_from_other, spot));
  for (const Eigen::Vector2f& spot : other.distinct_)
    distinct_.push_back(Moved(own_from_other, spot));
  SortByX(plain_);
  SortByX(distinct_);
}

LandmarkMatches Landmarks::FindIn(
    const Landmarks& other, const Pose& other_from_own,
    const std::function<bool(const Eigen::Vector2f&)>& other_saw_through) const {
  const float grain_m = std::max(grain_m_, other.grain_m_);
  LandmarkMatches matches;
  for (const Spots& landmark : landmarks_) {
    size_t matched = 0;
    size_t absent = 0;
    for (const Eigen::Vector2f& own : landmark) {
      const Eigen::Vector2f spot = Moved(other_from_own, own);
      // What the other has as part of a plain wall says nothing either way.
      if (HasNear(other.plain_, spot, kWithinWall * OnLineM(grain_m))) continue;
      if (HasNear(other.distinct_, spot, grain_m)) {
        ++matched;
      } else if (!HasNear(other.plain_, spot, kClearOfWall * OnLineM(grain_m)) &&
                 (HasNear(other.plain_, spot, kBehindGrains * grain_m) ||
                  other_saw_through(spot))) {
        ++absent;
      }
    }
    const Eigen::Vector2f place = Moved(other_from_own, landmark.front());
    if (matched > absent && 3 * matched >= landmark.size()) matches.found.push_back(place);
    if (matched == 0 && 2 * absent >= landmark.size()) matches.missing.push_back(place);
  }
  return matches;
}

}  // namespace surefoot::map
