#include "core/map/trail.h"

#include "core/lie/so3.h"

namespace surefoot::map {
namespace {

// A robot that stands still, or waits for a job, keeps every second one beyond this.
constexpr size_t kMostScans = 40;

// The LiDAR has lost its track if so many scans are rejected, and it then begins a new local map.
constexpr int kRejectedToLose = 2;
// After a longer gap in the scans, that shows only that the robot has walked on.
constexpr Stamp kBlindAfter = std::chrono::seconds(1);
// Odometry that has drifted by this much since the last scan no longer joins two places.
constexpr double kLostPositionStdM = 0.5;
constexpr double kLostHeadingStd = 0.15;

// Scans of two LiDARs that are this near in time are joined by the estimator's motion between them.
constexpr Stamp kJoins = std::chrono::milliseconds(250);

// A break in the track counts as so much way.
constexpr double kBreakM = 50;

// A LiDAR misses a ride only if next to all that it sees rides along, as in a lift's cabin.
bool IsEnclosed(const lidar::Points& points) {
  constexpr float kCabinM = 5;
  constexpr size_t kProbes = 100;
  const auto is_outside = [](const lidar::Point& point) { return point.norm() > kCabinM; };
  return std::ranges::count_if(lidar::Evenly(points, kProbes), is_outside) < 5;
}

// Nothing while no foot is down.
std::optional<double> StandingHeight(const Estimate& estimate) {
  double sum_m = 0;
  int down = 0;
  for (int i = 0; i < estimate.foot_count; ++i) {
    if (!estimate.feet[i].contact) continue;
    sum_m -= estimate.world_from_body.rotation.row(2).dot(
        Eigen::Vector3f(estimate.foot_positions[i].data()).cast<double>());
    ++down;
  }
  return down > 0 ? std::optional(sum_m / down) : std::nullopt;
}

}  // namespace

void Trail::Add(const Seen& seen, const ScanReport& report, const Pose& odom_from_own) {
  if (!report.rejection.empty()) {
    // One with too few points to be registered says nothing against the track.
    if (report.iterations == 0) return;
    if (rejected_++ == 0) blind_ = report.stamp > newest_ + kBlindAfter;
    return;
  }
  const bool same_lidar = std::exchange(lidar_, seen.lidar) == seen.lidar;
  const bool same_map = std::exchange(local_map_, seen.local_map) == seen.local_map && same_lidar;
  // Another LiDAR takes over only if it has kept its own track.
  if (std::exchange(rejected_, 0) >= kRejectedToLose && !same_map && same_lidar && !blind_) Break();
  drift_at_scan_ = open_.drift;
  enclosed_ = IsEnclosed(report.points);

  const Pose odom_from_body = odom_from_own * report.world_from_body;
  if (odom_from_body_) {
    // The estimator's tilt moves as it learns its biases, and the local map's does not.
    const bool local = same_map && seen.local_from_body && local_from_body_;
    const Pose step = local ? local_from_body_->Inverse() * *seen.local_from_body
                            : odom_from_body_->Inverse() * odom_from_body;
    track_from_body_ = track_from_body_ * step;
    track_from_body_.rotation = lie::Orthonormalized(track_from_body_.rotation);
    open_.length_m +=
        step.position.norm() * (report.constrained_directions == 6 ? 1 : Segment::kLooseMeters);
  } else {
    track_from_body_ = {odom_from_body.rotation};
  }
  const bool opens = !std::exchange(odom_from_body_, odom_from_body);
  local_from_body_ = seen.local_from_body;
  newest_ = report.stamp;
  if (empty() || newest_ < begin_) begin_ = newest_;
  if (opens || !first_) MoveSubmap(seen, report);
  // An estimator that starts in motion learns only later where it was at first.
  if (first_) {
    open_.own_from_submap = lie::Onto(report.world_from_body, track_from_body_);
    open_.frame = report.frame;
    open_.origin = seen.origin;
  }

  if (open_.scans.size() == kMostScans) {
    for (size_t i = 1; i < kMostScans / 2; ++i) open_.scans[i] = open_.scans[2 * i];
    open_.scans.resize(kMostScans / 2);
  }
  open_.scans.push_back({track_from_body_,
                         std::make_shared<const lidar::Points>(report.points),
                         {{0, seen.viewpoint.cast<float>()}},
                         standing_m_});
}

void Trail::AddPoints(const Vector3& viewpoint, const ScanReport& report,
                      const Pose& odom_from_own) {
  if (empty() || !report.rejection.empty() || std::chrono::abs(report.stamp - newest_) > kJoins)
    return;
  const Pose last_from_body = odom_from_body_->Inverse() * odom_from_own * report.world_from_body;
  auto points = std::make_shared<lidar::Points>(*open_.scans.back().points);
  open_.scans.back().viewpoints.push_back(
      {static_cast<uint32_t>(points->size()), (last_from_body * viewpoint).cast<float>()});
  for (const lidar::Point& point : report.points)
    points->push_back((last_from_body * point.cast<double>()).cast<float>());
  open_.scans.back().points = std::move(points);
}

void Trail::MoveSubmap(const Seen& seen, const ScanReport& report) {
  const Pose body_from_submap = {odom_from_body_->rotation.transpose()};
  open_.track_from_submap = track_from_body_ * body_from_submap;
  open_.odom_from_submap = {.position = odom_from_body_->position};
  open_.own_from_submap = report.world_from_body * body_from_submap;
  open_.frame = report.frame;
  open_.origin = seen.origin;
  open_.tilt_std = own_std_.segment<2>(3).maxCoeff();
  if (own_fix_ && (seen.origin || seen.placed)) {
    open_.fix = {open_.own_from_submap.position, own_std_.head<3>()};
  } else if (own_fix_) {
    open_.fix.reset();
  }
}

void Trail::Note(const Estimate& own, const Vector3& ground_velocity) {
  own_std_ = own.pose_covariance.diagonal().cwiseAbs().cwiseSqrt();
  if (const std::optional<double> standing_m = StandingHeight(own)) standing_m_ = standing_m;
  const Vector3 variances = own.odom_covariance.diagonal()({0, 2, 5});
  open_.drift += (variances - odom_variances_).cwiseMax(0);
  odom_variances_ = odom_variances_.cwiseMax(variances);

  const Vector3 unseen = open_.drift - drift_at_scan_;
  if (own.stamp > newest_ + kBlindAfter &&
      (unseen.head<2>().maxCoeff() > Square(kLostPositionStdM) ||
       unseen[2] > Square(kLostHeadingStd)))
    Break();

  const Stamp last = std::exchange(noted_, own.stamp).value_or(own.stamp);
  riding_ = ground_velocity.z() != 0 && enclosed_;
  if (riding_) open_.rise_m += ground_velocity.z() * std::max(Seconds(own.stamp - last), 0.);
  if (riding_ && std::abs(open_.rise_m) > kLostPositionStdM) Break();
}

void Trail::AddFix(const std::optional<EarthFix>& position) {
  own_fix_ = !position;
  if (position) open_.fix = position;
}

void Trail::Break() {
  if (!odom_from_body_) return;
  open_.scans.clear();
  open_.posed = false;
  drift_at_scan_ = open_.drift;
  if (!std::exchange(open_.broken, true)) open_.length_m += kBreakM;
}

bool Trail::in_doubt() const { return rejected_ > 0 || open_.broken; }

Segment Trail::Cut() {
  Segment cut = open_;
  open_.scans = {cut.scans.back()};
  open_.fix.reset();
  open_.length_m = 0;
  drift_at_scan_ -= std::exchange(open_.drift, Vector3::Zero());
  if (!cut.broken) cut.rise_m = 0;
  if (cut.broken || !riding_) open_.rise_m = 0;
  open_.broken = open_.posed = own_fix_ = false;
  begin_ = newest_;
  if (!std::exchange(first_, false)) begun_at_ = track_from_body_.position;
  return cut;
}

void Trail::Serialize(base::Archive archive) {
  archive.Lasting("open", open_);
  archive.Lasting("first", first_);
  archive.Lasting("begin", begin_);
  archive.Lasting("newest", newest_);
  archive.Lasting("begun_at", begun_at_);
  archive.Lasting("track_from_body", track_from_body_);
  archive.Lasting("odom_from_body", odom_from_body_);
  archive.Lasting("local_from_body", local_from_body_);
  archive.Lasting("lidar", lidar_);
  archive.Lasting("local_map", local_map_);
  archive.Lasting("rejected", rejected_);
  archive.Lasting("own_fix", own_fix_);
  archive.Lasting("own_std", own_std_);
  archive.Lasting("odom_variances", odom_variances_);
  archive.Lasting("drift_at_scan", drift_at_scan_);
  archive.Lasting("blind", blind_);
  archive.Lasting("noted", noted_);
  archive.Lasting("riding", riding_);
  archive.Lasting("standing_m", standing_m_);
  archive.Lasting("enclosed", enclosed_);
}

}  // namespace surefoot::map
