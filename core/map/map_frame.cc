#include "core/map/map_frame.h"

#include "core/base/rotated_covariance.h"
#include "core/lie/so3.h"
#include "core/map/observation.h"

namespace surefoot::map {
namespace {

// In a given map the robot is placed this often, or after so many metres if that is sooner.
constexpr Stamp kSegment = std::chrono::seconds(1);
constexpr double kLongestSegmentM = 6;

// Without scans for this long, the map no longer holds the robot.
constexpr Stamp kUnheld = std::chrono::seconds(3);

// A pose that is clicked in a viewer is often further out than it says.
constexpr Localizer::Leeway kLeastHint = {.radius_m = 2, .height_m = 1.2, .heading = 0.6};
constexpr double kHintStds = 3;

// Of a fix that says nothing better; an antenna is not the body either.
constexpr double kUnknownFixStdM = 5;
constexpr double kLeastFixStdM = 0.5;

constexpr double kLostVariance = 1e4;

// An edit changes a map's size, and a fit its poses.
uint32_t IdOf(const PlaceMap& map) {
  const Keyframe& last = map.keyframes.back();
  return last.submap->id +
         static_cast<uint32_t>(map.bytes() +
                               std::hash<double>()((last.pose * Vector3::Ones()).sum()));
}

}  // namespace

MapFrame::MapFrame(const Config& config, health::Monitor& monitor, Output& output)
    : smooths_(config.estimator.smoothed != Smoothing::kNone), monitor_(monitor), output_(output) {
  kept_.done.config = config.map;
  if (given() != nullptr && given()->origin) kept_.earth.emplace(*given()->origin);
}

std::optional<Pose> MapFrame::map_from_own() const {
  if (!kept_.found || health().state != MapState::kLocalized || kept_.done.localizer.part() != 0)
    return std::nullopt;
  return kept_.correction * kept_.odom_from_own;
}

Pose MapFrame::world_from_own() const {
  if (kept_.pinned) return {};
  return kept_.found ? kept_.correction * kept_.odom_from_own : kept_.correction;
}

void MapFrame::Follow(Stamp now, const Pose& odom_from_own, uint32_t own_frame) {
  if (!in_use()) return;
  kept_.now = now;
  if (!kept_.began) kept_.began = now;
  const size_t fresh = std::min<size_t>(own_frame - std::exchange(kept_.own_frame, own_frame),
                                        output_.frame_changes.size());
  for (FrameChange& change : std::span(output_.frame_changes).last(fresh)) {
    // A given map's frame stays. Any other world is replaced by the estimator's new one.
    change.new_from_old =
        kept_.found ? Pose() : change.new_from_old * std::exchange(kept_.correction, {}).Inverse();
  }
  kept_.odom_from_own = odom_from_own;
  Remember();
}

void MapFrame::Remember() {
  if (!smooths_) return;
  const Kept::Carried now = {kept_.now, kept_.own_frame, kept_.own_frame + kept_.added_frames,
                             world_from_own()};
  if (kept_.past.empty() || kept_.past.back().frame != now.frame ||
      kept_.past.back().world_from_own != now.world_from_own)
    kept_.past.push_back(now);
}

void MapFrame::Add(const GpsFix& fix) {
  if (given() == nullptr) return kept_.trail.AddFix(std::nullopt);
  if (!kept_.earth) return;
  const auto std_of = [](double std) {
    return std > 0 ? std::clamp(std, kLeastFixStdM, 1e4) : kUnknownFixStdM;
  };
  Vector3 std = fix.std_enu.unaryExpr(std_of);
  Geodetic submap = fix.position;
  if (std::isnan(submap.altitude_m)) {
    submap.altitude_m = kept_.earth->origin().altitude_m;
    std.z() = 1e4;
  }
  kept_.trail.AddFix(EarthFix{kept_.earth->ToEnu(submap), std});
}

void MapFrame::Add(const Trail::Seen& seen, ScanReport& report) {
  if (!in_use()) return;
  kept_.trail.Add(seen, report, kept_.odom_from_own);
  ++kept_.meter.count;
  FollowTrack();
  if (given() == nullptr && seen.origin) kept_.earth.emplace(*seen.origin);
  report.world_from_body = world_from_own() * report.world_from_body;
  report.frame += kept_.added_frames;
  if (!report.rejection.empty()) return;
  if (kept_.done.maps()) {
    report.keyframe = kept_.done.mapper.anchor();
    report.keyframe_from_body =
        kept_.done.mapper.anchor_from_track() * kept_.trail.track_from_body();
  }
  CutIfDue();
}

void MapFrame::AddPoints(const Vector3& viewpoint, ScanReport& report) {
  if (!in_use()) return;
  kept_.trail.AddPoints(viewpoint, report, kept_.odom_from_own);
  report.world_from_body = world_from_own() * report.world_from_body;
  report.frame += kept_.added_frames;
}

void MapFrame::Pin(bool pinned) {
  if (in_use() && std::exchange(kept_.pinned, pinned) != pinned) Remember();
}

void MapFrame::AddPose(const Pose& own_from_body, bool reframed) {
  if (!in_use()) return;
  const Vector3& position = own_from_body.position;
  const bool elsewhere =
      kept_.found &&
      (kept_.correction * kept_.odom_from_own * position - position).norm() > kLeastHint.radius_m;
  if (elsewhere) {
    monitor_.Report(Sensor::kPose, health::Kind::kFrame,
                    "the map puts the robot elsewhere, so it is searched for again. If that goes "
                    "on, the map is in another frame: make it with the poses.");
    Forget();
  }
  if (kept_.found) return;
  kept_.correction = {};
  if (reframed || elsewhere) Hint({});
  if (given() == nullptr) kept_.trail.AddFix(std::nullopt);
}

void MapFrame::FollowTrack() {
  const Trail& trail = kept_.trail;
  const std::optional<Pose>& map_from_track = kept_.done.localizer.map_from_track();
  if (!kept_.found || !map_from_track || trail.empty() || trail.in_doubt()) return;
  kept_.correction = lie::Onto(*map_from_track * trail.track_from_body(), trail.odom_from_body());
  Remember();
}

void MapFrame::CutIfDue() {
  const Trail& trail = kept_.trail;
  const bool due =
      made() != nullptr && !kept_.done.searches() && !(given() != nullptr && trail.open().broken)
          ? trail.distance_m() >= kept_.done.mapper.spacing()
          : trail.duration() >= kSegment || trail.distance_m() >= kLongestSegmentM;
  // One scan shows too little, and cannot tell a wall from someone walking by.
  if (due && !busy() && trail.open().scans.size() > 2) kept_.due = kept_.trail.Cut();
}

void MapFrame::Forget() {
  if (given() == nullptr) return;
  kept_.correction = world_from_own();
  kept_.found = false;
  kept_.restarted = Localizer();
}

void MapFrame::SetMap(SharedMap map) {
  kept_.correction = world_from_own();
  kept_.found = false;
  kept_.restarted.reset();
  kept_.due.reset();
  outdated_ = outdated_ || taken_;
  MapConfig config = kept_.done.config;
  config.given = std::move(map);
  config.unfinished = false;
  kept_.done = {.config = std::move(config)};
  kept_.swapped = true;
  kept_.earth.reset();
  if (given()->origin) kept_.earth.emplace(*given()->origin);
  // A fix that the trail holds is in the old map's frame.
  kept_.trail.ForgetFix();
}

void MapFrame::Hint(const PoseSetting& setting) {
  if (given() == nullptr) return kept_.trail.NotePoseSet();
  const double reach_m = kHintStds * setting.position_std;
  kept_.restarted.emplace(Localizer::Hint{
      kept_.odom_from_own.Inverse(),
      {kLeastHint.radius_m + reach_m,
       setting.keep_height && !kept_.localized_after_s ? Region::kAny
                                                       : kLeastHint.height_m + reach_m,
       kLeastHint.heading + kHintStds * setting.heading_std},
      setting.exact_in_map,
      true});
}

void MapFrame::Finish() {
  if (!in_use() || busy() || kept_.done.segment.last) return;
  if (given() != nullptr && !kept_.localized_after_s)
    monitor_.Open(
        health::Subject::Map(), health::Kind::kNotFound,
        "the robot was never found in the map, so `world` is not that map's frame. Start it "
        "on mapped ground, or set its pose.");
  if (!kept_.done.maps() || kept_.trail.empty()) return;
  kept_.due = kept_.trail.Cut();
  kept_.due->last = true;
}

std::shared_ptr<MapWork> MapFrame::TakeJob() {
  if (!kept_.due || std::exchange(taken_, true)) return nullptr;
  if (kept_.restarted) kept_.done.localizer = *std::exchange(kept_.restarted, std::nullopt);
  auto work = std::make_shared<MapWork>(kept_.done);
  work->segment = *kept_.due;
  return work;
}

void MapFrame::Add(MapWork work, Stamp cost) {
  taken_ = false;
  if (std::exchange(outdated_, false)) return;
  kept_.due.reset();
  kept_.meter.total += cost;
  const MapWork& done = kept_.done = std::move(work);
  const Segment& segment = done.segment;
  if (given() == nullptr) {
    if (done.config.correct_world && done.mapper.placed() && segment.frame == kept_.own_frame)
      kept_.correction = lie::Onto(done.mapper.MapFromTrack() * segment.track_from_submap,
                                   segment.own_from_submap);
  } else if (done.localizer.placement() && !kept_.restarted) {
    const Pose before = world_from_own();
    kept_.correction = done.localizer.placement()->map_from_odom();
    if (!std::exchange(kept_.found, true)) {
      ++kept_.added_frames;
      output_.frame_changes.push_back({world_from_own() * before.Inverse()});
      if (!kept_.localized_after_s) kept_.localized_after_s = Seconds(kept_.now - *kept_.began);
    }
    FollowTrack();
  }
  Remember();
}

std::optional<double> MapFrame::FloorOfGiven() {
  if (given() == nullptr) return std::nullopt;
  const Keyframe& first = given()->keyframes.front();
  if (std::exchange(floor_of_, first.submap) != first.submap)
    floor_m_ = WithOccupancy(first.submap)->occupancy.floor_m;
  return (first.pose * Vector3(0, 0, floor_m_)).z();
}

MapHealth MapFrame::health() const {
  const uint32_t loops = kept_.done.mapper.loops();
  if (given() == nullptr) return {in_use() ? MapState::kMapping : MapState::kNone, loops};
  const MapState state = kept_.done.localizer.state();
  if (kept_.restarted || (state >= MapState::kLocalized &&
                          (kept_.trail.in_doubt() || (kept_.due && kept_.due->broken))))
    return {MapState::kSearching, loops};
  return {state, loops};
}

void MapFrame::Carry(Estimate& estimate, const Vector3& ground_velocity) {
  if (!in_use()) return;
  kept_.trail.Note(estimate, ground_velocity);
  MapHealth& map = estimate.health.map = health();
  if (map.state == MapState::kLocalized && estimate.stamp > kept_.trail.newest() + kUnheld)
    map.state = MapState::kOffMap;
  estimate.frame += kept_.added_frames;
  if (const Pose change = world_from_own(); change != Pose()) {
    const Matrix3& turn = change.rotation;
    estimate.world_from_body = change * estimate.world_from_body;
    estimate.velocity = turn * estimate.velocity;
    estimate.velocity_covariance = base::RotatedCovariance(estimate.velocity_covariance, turn);
    Matrix6& covariance = estimate.pose_covariance;
    const Matrix3 cross = turn * covariance.topRightCorner<3, 3>() * turn.transpose();
    const Matrix3 position = base::RotatedCovariance(covariance.topLeftCorner<3, 3>(), turn);
    const Matrix3 rotation = base::RotatedCovariance(covariance.bottomRightCorner<3, 3>(), turn);
    covariance << position, cross, cross.transpose(), rotation;
  }
  if (kept_.found) estimate.earth_aligned = kept_.earth.has_value();
  if (estimate.earth_aligned && kept_.earth && (kept_.found || world_from_own() != Pose()))
    estimate.geodetic = kept_.earth->ToGeodetic(estimate.world_from_body.position);
  if (given() == nullptr) return;
  const bool by_poses = kept_.pinned || (estimate.placed && !kept_.found);
  monitor_.OpenWhile(map.state < MapState::kLocalized, health::Subject::Map(),
                     health::Kind::kSearching, map.reason(),
                     by_poses ? health::Spoils::kNothing : health::Spoils::kWorld);
  monitor_.OpenWhile(
      map.state >= MapState::kLocalized && kept_.done.localizer.part() != 0, health::Subject::Map(),
      health::Kind::kFrame,
      "the robot is in a part of the map whose place is only guessed, since it was carried there "
      "or took a lift. Tie the part in with 'surefoot maps edit --part N --fit'.",
      by_poses ? health::Spoils::kNothing : health::Spoils::kWorld);
  if (!by_poses) InflateCovariance(estimate);
}

// In a given map, position and heading are as sure as the map has made them.
void MapFrame::InflateCovariance(Estimate& estimate) const {
  constexpr std::array kPlaced = {0, 1, 2, 5};
  Matrix6& covariance = estimate.pose_covariance;
  if (estimate.health.map.state < MapState::kLocalized || kept_.done.localizer.part() != 0) {
    covariance.diagonal()(kPlaced).array() += kLostVariance;
    return;
  }
  if (monitor_.worthless()) return;
  const Segment& open = kept_.trail.open();
  const Eigen::Matrix2d tilt = covariance.block<2, 2>(3, 3);
  covariance.setZero();
  covariance.block<2, 2>(3, 3) = tilt;
  covariance(kPlaced, kPlaced) = kept_.done.localizer.placement()->CovarianceAt(
      kept_.correction.Inverse() * estimate.world_from_body.position,
      open.length_m + (kept_.due ? kept_.due->length_m : 0),
      kept_.due ? Vector3(open.drift + kept_.due->drift) : open.drift);
}

void MapFrame::Carry(SmoothedState& state) {
  std::deque<Kept::Carried>& past = kept_.past;
  if (past.empty()) return;
  while (past.size() > 1 && past[1].own_frame <= state.frame &&
         (past[1].from <= state.stamp || past[0].own_frame < state.frame))
    past.pop_front();
  state.world_from_body = past[0].world_from_own * state.world_from_body;
  state.velocity = past[0].world_from_own.rotation * state.velocity;
  state.frame += past[0].frame - past[0].own_frame;
}

MapSummary MapFrame::summary() const {
  const PlaceMap* map = made() != nullptr ? made().get() : given();
  return {health(), map != nullptr ? static_cast<uint32_t>(map->keyframes.size()) : 0,
          kept_.localized_after_s, 1e3 * kept_.meter.Mean(),
          given() != nullptr ? IdOf(*given())
          : map != nullptr   ? map->keyframes.front().submap->id
                             : 0};
}

void MapFrame::Kept::Carried::Serialize(base::Archive archive) {
  archive.Lasting("from", from);
  archive.Lasting("own_frame", own_frame);
  archive.Lasting("frame", frame);
  archive.Lasting("world_from_own", world_from_own);
}

void MapFrame::Kept::Serialize(base::Archive archive) {
  archive.Lasting("swapped", swapped);
  if (swapped) {
    SerializeMap(archive["given"], done.config.given);
    done.config.unfinished = false;
  }
  archive.Lasting("trail", trail);
  archive.Lasting("done", done);
  archive.Lasting("due", due);
  archive.Lasting("restarted", restarted);
  archive.Lasting("odom_from_own", odom_from_own);
  archive.Lasting("own_frame", own_frame);
  archive.Lasting("added_frames", added_frames);
  archive.Lasting("found", found);
  archive.Lasting("correction", correction);
  archive.Lasting("pinned", pinned);
  archive.Lasting("past", past);
  archive.Lasting("earth", earth);
  archive.Lasting("now", now);
  archive.Lasting("began", began);
  archive.Lasting("localized_after_s", localized_after_s);
  archive.Lasting("time", meter);
}

}  // namespace surefoot::map
