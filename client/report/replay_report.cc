#include "client/report/replay_report.h"

#include <cstring>

#include "absl/strings/str_format.h"
#include "client/logs/config_file.h"
#include "core/evaluation/pairs.h"
#include "core/gps/local_frame.h"
#include "core/lie/so3.h"
#include "proto/calibration.h"
#include "proto/map_state.h"
#include "proto/sensors.h"

namespace surefoot::report {
namespace {

constexpr size_t kMaxFixes = 8000;
constexpr size_t kMaxReasons = 20;

// A sound covariance holds 99.7%, but errors are far from independent over one log.
constexpr double kLeastShareWithinBand = 0.9;

// The further LiDARs go by their own names.
constexpr PerSensor<const char*> kSensorTitles = {
    {"IMU", "legs", "LiDAR", "GPS", "odometry", "absolute poses"}};

Geodetic FromProto(const v1::Geodetic& place) {
  return {place.latitude_deg(), place.longitude_deg(), place.altitude()};
}

std::vector<Line> Axes(const std::vector<Series>& series) {
  return {{"x", series[0].Points()}, {"y", series[1].Points()}, {"z", series[2].Points()}};
}

// Without GPS the covariance is of the error since the start, so that is where the two must meet.
std::optional<Pose> FitAtStart(const Comparison& comparison) {
  if (!evaluation::HasOrientation(comparison.truth)) return std::nullopt;
  const std::vector<evaluation::PosePair> pairs =
      evaluation::Associate(comparison.estimate, comparison.truth, comparison.tolerance);
  if (pairs.empty()) return std::nullopt;
  return lie::Onto(*pairs[0].truth, *pairs[0].estimate);
}

Section TimingSection(const replay::ReplayResult& result) {
  Table table = {
      {"", "measured"},
      {"Estimator, a step", absl::StrFormat("%.2f µs", result.summary.estimator_us_per_step())}};
  if (result.summary.icp_ms_per_scan() > 0)
    table.push_back(
        {"All work on a scan", absl::StrFormat("%.2f ms", result.summary.icp_ms_per_scan())});
  table.push_back({"The log", absl::StrFormat("%.1f s", result.log_seconds)});
  table.push_back({"Its replay", absl::StrFormat("%.2f s", result.wall_seconds)});
  return {.title = "Timing", .tables = {table}};
}

Section ConfigSection(v1::SessionConfig config) {
  if (const std::string& urdf = config.robot().urdf(); !urdf.empty())
    config.mutable_robot()->set_urdf(absl::StrCat("(", urdf.size(), " bytes)"));
  return {.title = "Configuration",
          .note = "All other keys had their defaults.",
          .text = logs::ToYaml(config)};
}

void JudgeWarnings(const replay::ReplayResult& result, Page& page) {
  page.warnings = result.warnings;
  if (result.summary.resets() > 0) {
    page.level = Page::Level::kBad;
    absl::StrAppend(&page.verdict,
                    " The estimator had to start again; resets: ", result.summary.resets(), ".");
  } else if (!page.warnings.empty()) {
    page.level = std::max(page.level, Page::Level::kDoubtful);
    absl::StrAppend(&page.verdict,
                    page.warnings.size() == 1 ? " Read the warning" : " Read the warnings",
                    " before you rely on it.");
  } else if (page.level == Page::Level::kGood) {
    page.verdict += " Nothing looked wrong.";
  }
}

// A rigid fit rolls freely about a path that is nearly straight, which would show as an error of
// tilt. It is kept only where the truth's z is plainly not up.
Pose LevelFit(const Comparison& comparison) {
  constexpr double kUpright = 0.7;  // The cosine of 45°.
  const std::vector<evaluation::PosePair> pairs =
      evaluation::Associate(comparison.estimate, comparison.truth, comparison.tolerance);
  if (pairs.empty()) return comparison.truth_from_estimate;
  const evaluation::PathFit rigid = evaluation::Align(pairs, evaluation::Alignment::kRigid);
  const bool z_is_up = !rigid.determined || rigid.truth_from_estimate.rotation(2, 2) > kUpright;
  return (z_is_up ? evaluation::Align(pairs, evaluation::Alignment::kYaw) : rigid)
      .truth_from_estimate;
}

}  // namespace

void ReplayReport::Begin(logs::Log& log) {
  config_ = log.config;
  has_imu_ = log.sensors.imu;
  has_legs_ = log.sensors.legs;
  const auto& feet = config_.robot().feet();
  if (has_legs_) gait_ = GaitRaster({feet.begin(), feet.begin() + std::min(feet.size(), kMaxFeet)});
  if (log.sensors.lidar) log.config.mutable_lidar()->set_send_points(true);
  if (const auto& origin = config_.gps().origin(); origin.size() == 3)
    anchor_ = {{origin[0], origin[1], origin[2]}, Vector3::Zero()};
}

void ReplayReport::Sent(const v1::Measurement& measurement) {
  PoseLog::Sent(measurement);
  const Stamp stamp(measurement.stamp_ns());
  if (!measurement.has_gps() || measurement.gps().no_fix() || stamp < -kMaxStamp ||
      stamp > kMaxStamp || fixes_seen_++ % fix_stride_ != 0)
    return;
  if (fixes_.size() == kMaxFixes) {
    for (size_t i = 0; 2 * i < kMaxFixes; ++i) fixes_[i] = fixes_[2 * i];
    fixes_.resize(kMaxFixes / 2);
    fix_stride_ *= 2;
  }
  fixes_.push_back({stamp, FromProto(measurement.gps().position())});
}

void ReplayReport::Received(const v1::StreamResponse& response) {
  for (const v1::Estimate& estimate : response.estimates()) {
    if (!start_ && !(has_imu_ && estimate.health().imu().state() == v1::SensorHealth::ABSENT))
      start_ = Stamp(estimate.stamp_ns());
    calibration_.Add(TimeOf(Stamp(estimate.stamp_ns())), proto::FromProto(estimate.calibration()));
    if (const v1::MapHealth& map = estimate.health().map(); estimate.health().has_map()) {
      const double time = TimeOf(Stamp(estimate.stamp_ns()));
      if (config_.map().build()) loops_.Add(time, map.loops());
      if (map.state() != v1::MapHealth::MAPPING)
        localized_.Add(time, map.state() == v1::MapHealth::LOCALIZED ? 1 : 0);
    }
    if (!anchor_ && estimate.has_geodetic() && !proto::IsLost(estimate.health().map()))
      anchor_ = {FromProto(estimate.geodetic()), proto::FromProto(estimate.world().position())};
  }
  for (const v1::Innovation& innovation : response.innovations()) {
    Innovations& of = innovation.sensor() == v1::Innovation::GPS     ? gps_
                      : innovation.sensor() == v1::Innovation::LIDAR ? lidar_
                      : innovation.sensor() == v1::Innovation::POSE  ? poses_
                                                                     : odometry_;
    (innovation.used() ? of.used : of.rejected)
        .Add(TimeOf(Stamp(innovation.stamp_ns())), innovation.distance());
  }
  for (const v1::ScanReport& scan : response.scans()) {
    const std::string& reason = scan.rejection();
    if (!reason.empty() || scan.inliers() > 0)
      (reason.empty() ? overlap_.used : overlap_.rejected)
          .Add(TimeOf(Stamp(scan.stamp_ns())), 100 * scan.overlap());
    if (!reason.empty())
      ++scan_rejections_[scan_rejections_.size() < kMaxReasons || scan_rejections_.contains(reason)
                             ? reason
                             : "other reasons"];
  }
}

void ReplayReport::Row(const replay::StateRow& row) {
  if (!Follows(row)) return;
  PoseLog::Row(row);
  const double time = TimeOf(row.stamp);
  const Vector3 body_velocity = row.orientation.conjugate() * row.velocity;
  for (int i = 0; i < 3; ++i) {
    velocity_[i].Add(time, body_velocity[i]);
    if (!has_imu_) continue;
    gyro_bias_[i].Add(time, row.gyro_bias[i]);
    accelerometer_bias_[i].Add(time, row.accelerometer_bias[i]);
  }
  for (size_t i = 0; i < rates_.size(); ++i) rates_[i].Add(time, row.rates_hz.values[i]);
  if (has_legs_) leg_innovation_.Add(time, row.leg_innovation_m);
  for (size_t i = 0; i < gait_.gait().feet.size(); ++i) gait_.Add(time, i, row.feet[i]);
}

void ReplayReport::Scan(const Pose& world_from_body, const std::string& points) {
  Eigen::Vector3f point;
  for (size_t at = 0; at + sizeof point <= points.size(); at += sizeof point) {
    std::memcpy(point.data(), points.data() + at, sizeof point);
    top_view_.Add(world_from_body * point.cast<double>());
  }
}

Path ReplayReport::FixPath() const {
  Path path = {.label = "GPS fixes", .style = Line::Style::kDots};
  if (!anchor_) return path;
  const gps::LocalFrame frame(anchor_->first);
  for (const auto& [stamp, place] : fixes_) {
    const Vector3 position = anchor_->second + frame.ToEnu(place);
    path.points.push_back(
        {TimeOf(stamp) + config_.gps().time_offset(), position.x(), position.y()});
  }
  return path;
}

Section ReplayReport::PathSection(const Comparison& comparison) const {
  Path truth = PathOf("truth", comparison.truth, comparison.truth_from_estimate.Inverse(),
                      comparison.estimate);
  truth.style = Line::Style::kTruth;
  return {
      .title = "Path from above",
      .note = absl::StrCat(fixes_.empty() ? "" : "x is east and y is north. ",
                           truth.points.empty() ? "" : "The truth is laid over it by a best fit."),
      .paths = {FixPath(), truth, PathOf("estimate", comparison.estimate, {}, comparison.estimate)},
      .map = top_view_.map()};
}

Section ReplayReport::StateSection(const Comparison& comparison) const {
  const evaluation::TrajectoryView estimate = comparison.estimate;
  const Line truth = {
      "truth", HeightOf(comparison.truth, comparison.truth_from_estimate.Inverse(), estimate),
      Line::Style::kTruth};
  return {.title = "State",
          .charts = {{"Height", "m", {truth, {"estimate", HeightOf(estimate, {}, estimate)}}},
                     {"Velocity in the body frame", "m/s", Axes(velocity_)},
                     {"Gyroscope bias", "rad/s", Axes(gyro_bias_)},
                     {"Accelerometer bias", "m/s²", Axes(accelerometer_bias_)}}};
}

Section ReplayReport::SensorSection(const v1::Summary& summary) const {
  const auto dots = [](const Innovations& of) -> std::vector<Line> {
    return {{"used", of.used.Points(), Line::Style::kDots},
            {"rejected", of.rejected.Points(), Line::Style::kRejected}};
  };
  Section section = {
      .title = "Sensors",
      .note = "An innovation is how far a measurement was from its prediction.",
      .tables = {{{"", "used", "rejected", "dropped"}}},
      .charts = {{"Leg innovation", "m", {{"worst stance foot", leg_innovation_.Points()}}},
                 {"LiDAR innovation", "m", dots(lidar_)},
                 {"LiDAR overlap with the map", "%", dots(overlap_)},
                 {"GPS innovation", "m", dots(gps_)},
                 {"Odometry innovation", "m", dots(odometry_)},
                 {"Absolute pose innovation", "m", dots(poses_)},
                 {"Rates", "Hz"}}};
  for (const auto& [sensor, name, counts] : proto::SensorsOf(summary)) {
    const v1::SensorCounts& of = *counts;
    const std::string title = kSensorTitles[sensor] != nullptr ? kSensorTitles[sensor] : name;
    if (of.used() + of.rejected() + of.dropped() == 0) continue;
    section.tables[0].push_back(
        {title, absl::StrCat(of.used()), absl::StrCat(of.rejected()), absl::StrCat(of.dropped())});
    section.charts.back().lines.push_back({title, rates_[static_cast<size_t>(sensor)].Points()});
  }
  if (!scan_rejections_.empty()) section.tables.push_back({{"Why scans were rejected", "scans"}});
  for (const auto& [reason, count] : scan_rejections_)
    section.tables.back().push_back({reason, absl::StrCat(count)});
  return section;
}

void ReplayReport::DescribeMap(const v1::MapSummary& map, Page& page) const {
  const v1::MapHealth& health = map.health();
  if (config_.map().build()) page.figures.push_back({"Loops closed", absl::StrCat(health.loops())});
  if (health.state() != v1::MapHealth::MAPPING) {
    page.figures.push_back(
        {"Found in the map", map.has_localized_after()
                                 ? absl::StrFormat("after %.1f s", map.localized_after())
                                 : "never"});
  }
  if (proto::IsLost(health)) {
    page.level = Page::Level::kBad;
    page.verdict += " It ended without knowing where in the map it was.";
  }
  page.sections.push_back(
      {.title = "Map",
       .note = absl::StrCat("It has ", map.keyframes(), " keyframes.",
                            health.reason().empty() ? "" : " At the end, ", health.reason()),
       .charts = {{"Localised", "1 for yes", {{"in the map", localized_.Points()}}},
                  {"Loops closed", "", {{"loops", loops_.Points()}}}}});
}

absl::StatusOr<Page> ReplayReport::Finish(std::string title, const replay::ReplayResult& result) {
  SUREFOOT_ASSIGN_OR_RETURN(Comparison comparison, Compare(result.scores));
  if (result.scores) comparison.truth_from_estimate = LevelFit(comparison);
  Page page = {.title = std::move(title),
               .verdict = "There is no truth to score the trajectory against.",
               .sections = {PathSection(comparison), StateSection(comparison)}};
  if (const std::optional<evaluation::Scores>& scores = result.scores) {
    Judge(*scores, page);
    const std::optional<Pose> at_start =
        (anchor_ && !fixes_.empty()) || !config_.map().name().empty() ? std::nullopt
                                                                      : FitAtStart(comparison);
    comparison.truth_from_estimate = at_start.value_or(comparison.truth_from_estimate);
    Errors errors = ErrorsOf(comparison);
    page.figures.push_back(
        {"Position within 3σ", absl::StrFormat("%.1f%%", 100 * errors.share_within_band)});
    if (errors.share_within_band < kLeastShareWithinBand) {
      page.level = std::max(page.level, Page::Level::kDoubtful);
      page.verdict +=
          " Its error is often outside its 3σ band, so the covariance is too small or the truth is "
          "rough.";
    }
    Section& section = page.sections.emplace_back(Section{
        .title = "Errors", .tables = {TableOf(*scores)}, .charts = std::move(errors.charts)});
    section.note =
        at_start
            ? "The charts lay the truth over the estimate at the start, as the covariance assumes."
            : "The table is after a rigid fit. The charts fit only heading and position.";
    for (const std::string& note : scores->notes) absl::StrAppend(&section.note, " ", note);
  }
  if (result.summary.has_map()) DescribeMap(result.summary.map(), page);
  JudgeWarnings(result, page);
  page.figures.push_back({"Length", absl::StrFormat("%.1f s", result.log_seconds)});
  if (has_legs_) page.sections.push_back({.title = "Gait", .gait = gait_.gait()});
  if (const std::optional<Section> section = calibration_.ToSection())
    page.sections.push_back(*section);
  page.sections.insert(page.sections.end(), {SensorSection(result.summary), TimingSection(result),
                                             ConfigSection(config_)});
  return page;
}

}  // namespace surefoot::report
