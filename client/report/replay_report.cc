#include "client/report/replay_report.h"

#include <cstring>

#include "absl/strings/str_format.h"
#include "client/logs/config_file.h"
#include "client/logs/map_file.h"
#include "client/report/map_picture.h"
#include "core/evaluation/pairs.h"
#include "core/gps/local_frame.h"
#include "core/lie/so3.h"
#include "core/pipeline/pipeline.h"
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

// Whether a sensor has gone without a message for longer than its rate explains.
bool IsInAGap(const replay::StateRow& row, Sensor sensor) {
  constexpr double kPeriods = 3;
  constexpr double kShortestS = 0.04;
  const double rate_hz = row.rates_hz[sensor];
  return row.silences_s[sensor] > std::max(kShortestS, rate_hz > 0 ? kPeriods / rate_hz : 0);
}

}  // namespace

void ReplayReport::Begin(logs::Log& log) {
  config_ = log.config;
  has_imu_ = log.sensors.imu;
  has_legs_ = log.sensors.legs;
  const auto& feet = config_.robot().feet();
  if (has_legs_) gait_ = GaitRaster({feet.begin(), feet.begin() + std::min(feet.size(), kMaxFeet)});
  // A map that cannot be read has stopped the replay before this.
  if (!log.map.empty())
    given_map_ = ReadMap(logs::ReadMapFile(log.map).value_or("")).value_or(nullptr);
  if (log.sensors.lidar && given_map_ == nullptr) log.config.mutable_lidar()->set_send_points(true);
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
  fixes_.push_back({fix_time_.Advance(stamp), FromProto(measurement.gps().position())});
}

void ReplayReport::Take(const v1::Estimate& estimate) {
  const Stamp steady = received_time_.Advance(Stamp(estimate.stamp_ns()));
  if (!start_) start_ = steady;
  const double time = Seconds(steady - *start_);
  timeline_.Add(time, estimate);
  calibration_.Add(time, proto::FromProto(estimate.calibration()));
  const v1::MapHealth& map = estimate.health().map();
  if (config_.map().build()) loops_.Add(time, map.loops());
  if (std::exchange(lost_, proto::IsLost(map)) && map.state() == v1::MapHealth::LOCALIZED)
    found_at_.push_back(time);
  if (!anchor_ && estimate.has_geodetic() && !lost_)
    anchor_ = {FromProto(estimate.geodetic()), proto::FromProto(estimate.world().position())};
}

void ReplayReport::Received(const v1::StreamResponse& response) {
  // With an IMU the rows are at its stamps, as in the files.
  for (const v1::Estimate& estimate : response.estimates()) {
    if (!has_imu_ || estimate.health().imu().state() != v1::SensorHealth::ABSENT) Take(estimate);
  }
  for (const v1::Innovation& innovation : response.innovations()) {
    Innovations& of = innovation.sensor() == v1::Innovation::GPS     ? gps_
                      : innovation.sensor() == v1::Innovation::LIDAR ? lidar_
                      : innovation.sensor() == v1::Innovation::POSE  ? poses_
                                                                     : odometry_;
    (innovation.used() ? of.used : of.rejected)
        .Add(TimeOf(innovation.stamp_ns()), innovation.distance());
  }
  for (const v1::ScanReport& scan : response.scans()) {
    const std::string& reason = scan.rejection();
    if (!reason.empty() || scan.inliers() > 0)
      (reason.empty() ? overlap_.used : overlap_.rejected)
          .Add(TimeOf(scan.stamp_ns()), 100 * scan.overlap());
    if (!reason.empty())
      ++scan_rejections_[scan_rejections_.size() < kMaxReasons || scan_rejections_.contains(reason)
                             ? reason
                             : "other reasons"];
  }
}

void ReplayReport::Row(const replay::StateRow& row) {
  PoseLog::Row(row);
  const double time = Seconds(steady_stamp() - start_.value_or(row.stamp));
  const Vector3 body_velocity = row.orientation.conjugate() * row.velocity;
  for (int i = 0; i < 3; ++i) {
    velocity_[i].Add(time, body_velocity[i]);
    if (!has_imu_) continue;
    gyro_bias_[i].Add(time, row.gyro_bias[i]);
    accelerometer_bias_[i].Add(time, row.accelerometer_bias[i]);
  }
  for (const Sensor sensor : kAllSensors)
    rates_[static_cast<size_t>(sensor)].Add(time, IsInAGap(row, sensor) ? 0 : row.rates_hz[sensor]);
  const bool has_feet = has_legs_ && !IsInAGap(row, Sensor::kLegs);
  if (has_feet) leg_innovation_.Add(time, row.leg_innovation_m);
  gait_.Add(time, std::span(row.feet).first(has_feet ? gait_.feet() : 0));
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
    path.points.push_back({Seconds(stamp - start_.value_or(stamp)) + config_.gps().time_offset(),
                           position.x(), position.y()});
  }
  return path;
}

Section ReplayReport::PathSection(const Comparison& comparison, const Comparison& hindsight) const {
  const evaluation::TrajectoryView estimate = comparison.estimate;
  const Comparison& best = hindsight.estimate.empty() ? comparison : hindsight;
  Path truth = PathOf("truth", comparison.truth, best.truth_from_estimate.Inverse(), estimate);
  truth.style = Line::Style::kTruth;
  const SharedMap& map = made_map_ != nullptr ? made_map_ : given_map_;
  Section section = {
      .title = "Path from above",
      .note = absl::StrCat(fixes_.empty() ? "" : "x is east and y is north. ",
                           map == nullptr ? "" : "Under it is the saved map. ",
                           truth.points.empty() ? "" : "The truth is laid over it by a best fit."),
      .paths = {FixPath(), truth, PathOf("estimate", estimate, {}, estimate),
                PathOf(HindsightLabel(), hindsight.estimate, {}, estimate)},
      .map = map != nullptr ? PictureOf(*map) : top_view_.map()};
  if (made_map_ != nullptr) section.marks = LoopsOf(*made_map_, given_map_.get());
  for (const double time : found_at_) {
    const auto found = std::ranges::lower_bound(
        estimate, estimate.front().stamp + FromSeconds(time), {}, &StampedPose::stamp);
    if (found != estimate.end())
      section.marks.push_back(
          {Mark::Kind::kFound, {found->pose.position.x(), found->pose.position.y()}});
  }
  return section;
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
       .charts = {{"Loops closed", "", {{"loops", loops_.Points()}}}}});
}

void ReplayReport::AddScores(const evaluation::Scores& scores, Comparison comparison,
                             const Comparison& hindsight, Page& page) const {
  const absl::StatusOr<evaluation::Scores> closed =
      evaluation::Score(hindsight.estimate, hindsight.truth);
  Judge(closed.value_or(scores), page);
  Section section = {.title = "Errors", .tables = {TableOf(scores)}};
  if (closed.ok()) {
    absl::StrAppendFormat(&page.verdict,
                          " That is %s. As it was known at the time, it is %.3f m off.",
                          HindsightLabel(), scores.ate_m.rmse);
    section.tables[0][0][0] = "as known at the time";
    section.tables.push_back(TableOf(*closed));
    section.tables[1][0][0] = HindsightLabel();
    section.charts.push_back({"Distance from the truth",
                              "m",
                              {{"estimate", ErrorsOf(comparison).distance},
                               {HindsightLabel(), ErrorsOf(hindsight).distance}}});
  }
  const std::optional<Pose> at_start = (anchor_ && !fixes_.empty()) || !config_.map().name().empty()
                                           ? std::nullopt
                                           : FitAtStart(comparison);
  comparison.truth_from_estimate = at_start.value_or(comparison.truth_from_estimate);
  const Errors errors = ErrorsOf(comparison);
  page.figures.push_back(
      {"Position within 3σ", absl::StrFormat("%.1f%%", 100 * errors.share_within_band)});
  if (errors.share_within_band < kLeastShareWithinBand) {
    page.level = std::max(page.level, Page::Level::kDoubtful);
    page.verdict +=
        " Its error is often outside its 3σ band, so the covariance is too small or the truth is "
        "rough.";
  }
  section.charts.insert(section.charts.end(), errors.charts.begin(), errors.charts.end());
  section.note = at_start ? "The charts of each axis lay the truth over the estimate at the start, "
                            "as the covariance assumes."
                          : "The charts fit only heading and position.";
  for (const std::string& note : scores.notes) absl::StrAppend(&section.note, " ", note);
  page.sections.push_back(std::move(section));
}

absl::StatusOr<Page> ReplayReport::Finish(std::string title, const replay::ReplayResult& result) {
  SUREFOOT_ASSIGN_OR_RETURN(Comparison comparison, Compare(result.scores));
  SUREFOOT_ASSIGN_OR_RETURN(Comparison hindsight, hindsight_.Compare(std::nullopt));
  hindsight.truth = comparison.truth;
  for (Comparison* each : {&comparison, &hindsight}) each->truth_from_estimate = LevelFit(*each);
  timeline_.Finish(result.summary);
  Page page = {.title = std::move(title),
               .verdict = "There is no truth to score the trajectory against.",
               .episodes = timeline_.episodes(),
               .sections = {PathSection(comparison, hindsight), StateSection(comparison)}};
  if (result.scores) AddScores(*result.scores, comparison, hindsight, page);
  timeline_.Judge(page);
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
