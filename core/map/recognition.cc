#include "core/map/recognition.h"

#include <algorithm>
#include <map>

#include "core/lie/so3.h"
#include "core/map/correlation_grid.h"

namespace surefoot::map {
namespace {

using std::numbers::pi;

// Half a step of heading moves the furthest wall by about a cell.
constexpr int kHeadings = 120;
constexpr float kCellsInReach = 44;
constexpr float kCorridorM = 22;  // Walls up to here count, however few they are.
constexpr float kLeastCellM = 0.25F;
constexpr size_t kCoarseSpots = 64;
constexpr size_t kFewestSpots = 12;
constexpr float kLeastCoarseScore = 0.3F;
constexpr size_t kGuessesPerKeyframe = 3;

constexpr int kFiner = 3;
constexpr size_t kFineSpots = 320;
constexpr size_t kRefined = 80;
constexpr size_t kRegistered = 12;

// A guess that scores less than this share of the best is no rival of it.
constexpr float kCoarseShare = 0.85F;
constexpr float kFineShare = 0.75F;

constexpr double kSameM = 0.5;
constexpr double kSameHeading = 5 * kRadiansPerDegree;

// The log of odds of some hundreds to one.
constexpr double kCertainEvidence = 5.5;
// The radius of a region that holds no two places which are built alike.
constexpr double kOnePlaceM = 3;

// A rival's misfit must be this much larger than the best's to be ruled out.
constexpr double kClearRatio = 1.5;
constexpr double kClearMargin = 0.04;
// Or else it must lack this many more landmarks, and have clearly less evidence.
constexpr size_t kClearMissing = 2;

struct Guess {
  Pose In(const PlaceMap& map) const {
    return map.keyframes[keyframe].pose *
           Pose{lie::YawRotation(yaw), {peak.shift.x(), peak.shift.y(), 0}};
  }

  uint32_t keyframe = 0;
  double yaw = 0;
  CorrelationGrid::Peak peak;
};

double HeadingBetween(const Matrix3& a, const Matrix3& b) {
  return std::abs(lie::YawOf(a * b.transpose()));
}

// Pillars and door frames are too small a share to show in a misfit. Landmarks that are only not
// found, because the map covers less there, rule nothing out.
bool HasBetterLandmarks(const Fit& fit, const Fit& other) {
  return other.landmarks.missing.size() >= fit.landmarks.missing.size() + kClearMissing &&
         fit.landmarks.evidence() >= other.landmarks.evidence() + kCertainEvidence;
}

// Each is as far as can be from those before it, so that any first few span the scene.
Spots Spread(Spots spots, float reach_m, size_t count) {
  std::erase_if(spots, [&](const Eigen::Vector2f& spot) { return spot.norm() > reach_m; });
  std::vector<float> gaps(spots.size(), std::numeric_limits<float>::max());
  Spots spread;
  while (spread.size() < std::min(count, spots.size())) {
    spread.push_back(spots[std::ranges::max_element(gaps) - gaps.begin()]);
    for (size_t i = 0; i < spots.size(); ++i)
      gaps[i] = std::min(gaps[i], (spots[i] - spread.back()).squaredNorm());
  }
  return spread;
}

// What is beside and behind a narrow keyframe has been seen by those around it.
Spots WallsAround(const PlaceMap& map, uint32_t k) {
  constexpr size_t kMostAround = 14;
  const Keyframe& keyframe = map.keyframes[k];
  if (!keyframe.submap->IsNarrow()) return keyframe.submap->Walls();
  std::vector<uint32_t> around =
      map.Around(keyframe.pose.position, keyframe.part, keyframe.submap->wall_range());
  around.resize(std::min(around.size(), kMostAround));
  Spots walls;
  for (const uint32_t other : around) {
    const Keyframe& each = map.keyframes[other];
    std::ranges::copy(each.submap->Walls(keyframe.pose.Inverse() * each.pose),
                      std::back_inserter(walls));
  }
  return walls;
}

void KeepBest(size_t count, float share, std::vector<Guess>& guesses) {
  std::ranges::stable_sort(guesses, std::greater(), [](const Guess& g) { return g.peak.score; });
  guesses.resize(std::min(count, guesses.size()));
  while (!guesses.empty() && guesses.back().peak.score < share * guesses.front().peak.score)
    guesses.pop_back();
}

std::vector<Guess> GuessCoarsely(const PlaceMap& map, const Spots& spots, float cell_m,
                                 const Region& region,
                                 const std::function<bool(uint32_t)>& wanted) {
  CorrelationGrid grid(cell_m, kCellsInReach * cell_m, 1);
  std::vector<CorrelationGrid::Stencil> stencils;
  stencils.reserve(kHeadings);
  for (int h = 0; h < kHeadings; ++h) stencils.push_back(grid.Cut(spots, 2 * pi * h / kHeadings));
  std::vector<Guess> guesses;
  float least = kLeastCoarseScore;
  for (uint32_t k = 0; k < map.keyframes.size(); ++k) {
    const Keyframe& keyframe = map.keyframes[k];
    if (!wanted(k) || !region.Holds({region.middle.rotation, keyframe.pose.position},
                                    cell_m * CorrelationGrid::kTile / 2))
      continue;
    grid.Clear();
    grid.Draw(WallsAround(map, k));
    const double expected = lie::YawOf(keyframe.pose.rotation.transpose() * region.middle.rotation);
    std::array<CorrelationGrid::Peak, kHeadings> peaks;
    for (int h = 0; h < kHeadings; ++h) {
      if (std::abs(std::remainder(2 * pi * h / kHeadings - expected, 2 * pi)) <
          region.heading + pi / kHeadings)
        peaks[h] = grid.Best(stencils[h], least);
    }
    std::vector<Guess> own;
    for (int h = 0; h < kHeadings; ++h) {
      const Guess guess = {k, 2 * pi * h / kHeadings, peaks[h]};
      if (guess.peak.score > peaks[(h + 1) % kHeadings].score &&
          guess.peak.score >= peaks[(h + kHeadings - 1) % kHeadings].score)
        own.push_back(guess);
    }
    KeepBest(kGuessesPerKeyframe, kCoarseShare, own);
    for (const Guess& guess : own) {
      if (region.Holds(guess.In(map), cell_m))
        least = std::max(least, kCoarseShare * guess.peak.score);
      guesses.push_back(guess);
    }
  }
  std::erase_if(guesses, [&](const Guess& guess) { return guess.peak.score < least; });
  KeepBest(kRefined, 0, guesses);
  return guesses;
}

// Over the same translations again: along a corridor, the few spots may have chosen by chance.
void Refine(const PlaceMap& map, const Spots& spots, float cell_m, std::vector<Guess>& guesses) {
  CorrelationGrid grid(cell_m / kFiner, kCellsInReach * cell_m, kFiner);
  for (Guess& guess : guesses) {
    grid.Clear();
    grid.Draw(WallsAround(map, guess.keyframe));
    const double coarse_yaw = guess.yaw;
    guess.peak = {};
    for (const int step : {0, -1, 1, -2, 2}) {
      const double yaw = coarse_yaw + step * 2 * pi / kHeadings / kFiner;
      const CorrelationGrid::Peak peak = grid.Best(grid.Cut(spots, yaw), guess.peak.score);
      if (peak.score > guess.peak.score) guess = {guess.keyframe, yaw, peak};
    }
  }
}

}  // namespace

bool Region::Holds(const Pose& pose, double slack_m) const {
  const Vector3 away = pose.position - middle.position;
  // On a slope, height differs with the distance.
  return away.head<2>().norm() <= radius_m + slack_m &&
         std::abs(away.z()) <= height_m + slack_m / 4 &&
         HeadingBetween(pose.rotation, middle.rotation) <=
             heading + (slack_m > 0 ? kSameHeading : 0);
}

bool Coincide(const Pose& a, const Pose& b) {
  return Region{a, kSameM, kSameM, kSameHeading}.Holds(b);
}

std::vector<Fit> Recognize(const PlaceMap& map, const Submap& submap, const Region& region,
                           const std::function<bool(uint32_t)>& wanted) {
  const Spots walls = submap.Walls();
  float reach_m = submap.reach_m;
  for (const Eigen::Vector2f& wall : walls)
    reach_m = std::max(reach_m, std::min(wall.norm(), kCorridorM));
  const float cell_m = std::max(kLeastCellM, reach_m / kCellsInReach);
  const Spots spots = Spread(walls, kCellsInReach * cell_m, kFineSpots);
  if (spots.size() < kFewestSpots) return {};
  std::vector<Guess> guesses = GuessCoarsely(
      map, {spots.begin(), spots.begin() + std::min<ptrdiff_t>(std::ssize(spots), kCoarseSpots)},
      cell_m, region, wanted);
  Refine(map, spots, cell_m, guesses);
  std::erase_if(guesses, [&](const Guess& guess) { return !region.Holds(guess.In(map), cell_m); });
  KeepBest(kRefined, kFineShare, guesses);

  std::vector<std::pair<uint32_t, Pose>> seeds;
  seeds.reserve(guesses.size() + 1);
  for (const Guess& guess : guesses) seeds.emplace_back(guess.keyframe, guess.In(map));
  // Each heading has only its best translation. Among parked cars that may be a bay out, so where
  // the robot is expected is tried as well.
  if (!seeds.empty() && region.radius_m < kOnePlaceM) {
    const auto [keyframe, best] = seeds.front();
    seeds.insert(seeds.begin(),
                 {keyframe,
                  {best.rotation,
                   {region.middle.position.x(), region.middle.position.y(), best.position.z()}}});
  }

  std::vector<Pose> tried;
  std::vector<Fit> fits;
  for (const std::pair<uint32_t, Pose>& each : seeds) {
    const Pose& seed = each.second;
    const auto is_seed = [&](const Pose& pose) { return Coincide(pose, seed); };
    if (std::ranges::any_of(tried, is_seed) || std::ranges::any_of(fits, is_seed, &Fit::pose))
      continue;
    tried.push_back(seed);
    Surroundings surroundings(map, each.first);
    if (Fit fit = surroundings.Register(submap, seed, cell_m, kRegisteredPoints);
        region.Holds(fit.pose))
      fits.push_back(std::move(fit));
    if (tried.size() == kRegistered) break;
  }
  std::ranges::stable_sort(fits, {}, &Fit::misfit);
  std::vector<Fit> distinct;
  for (const Fit& fit : fits) {
    const auto same = [&](const Fit& other) { return Coincide(other.pose, fit.pose); };
    if (std::ranges::none_of(distinct, same)) distinct.push_back(fit);
  }
  for (Fit& fit : distinct) {
    if (fit.plausible() && HasBetterLandmarks(fit, distinct.front()))
      std::swap(fit, distinct.front());
  }
  return distinct;
}

bool Rivals(const Fit& other, const Fit& best) {
  if (HasBetterLandmarks(best, other)) return false;
  // One that is only less well covered by the map may still be the true one.
  return other.misfit() < kClearRatio * best.misfit() + kClearMargin ||
         (other.convincing() && other.conflicting < best.conflicting + kClearMargin / 2);
}

bool IsOnlyFit(std::span<const Fit> fits) {
  return !fits.empty() && fits[0].plausible() && fits[0].constraints.count == 6 &&
         std::ranges::none_of(fits.subspan(1),
                              [&](const Fit& other) { return Rivals(other, fits[0]); });
}

// The number of like places that a region may hold grows with its area.
double EvidenceNeededIn(const Region& region) {
  return std::clamp(2 * std::log(region.radius_m / kOnePlaceM), 0., kCertainEvidence);
}

bool IsCertain(std::span<const Fit> fits, const Region& region) {
  return IsOnlyFit(fits) && fits[0].convincing() &&
         fits[0].landmarks.evidence() >= EvidenceNeededIn(region);
}

}  // namespace surefoot::map
