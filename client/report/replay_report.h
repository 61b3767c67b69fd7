#pragma once

#include <map>

#include "client/replay/replay.h"
#include "client/report/calibration_charts.h"
#include "client/report/pose_log.h"
#include "client/report/thinning.h"
#include "client/report/timeline.h"

namespace surefoot::report {

// Follows a replay, and makes its page.
class ReplayReport final : public PoseLog {
 public:
  void Begin(logs::Log& log) override;
  void Sent(const v1::Measurement& measurement) override;
  void Received(const v1::StreamResponse& response) override;
  void Row(const replay::StateRow& row) override;
  void Scan(const Pose& world_from_body, const std::string& points) override;

  void MadeMap(const SharedMap& map) override { made_map_ = map; }
  void RowWithHindsight(const replay::StateRow& row) override { hindsight_.Row(row); }

  absl::StatusOr<Page> Finish(std::string title, const replay::ReplayResult& result);

 private:
  struct Fix {
    Stamp stamp;
    Geodetic place;
  };
  struct Innovations {
    Series used{Series::kCoarse};
    Series rejected{Series::kCoarse};
  };

  // For what comes with the estimates.
  double TimeOf(int64_t stamp_ns) const {
    return Seconds(received_time_.Of(Stamp(stamp_ns)) - start_.value_or(Stamp(stamp_ns)));
  }
  void Take(const v1::Estimate& estimate);
  void AddScores(const evaluation::Scores& scores, Comparison comparison,
                 const Comparison& hindsight, Page& page) const;
  Section PathSection(const Comparison& comparison, const Comparison& hindsight) const;
  const char* HindsightLabel() const {
    return made_map_ != nullptr ? "with loops closed" : "with hindsight";
  }
  Section StateSection(const Comparison& comparison) const;
  Section SensorSection(const v1::Summary& summary) const;
  void DescribeMap(const v1::MapSummary& map, Page& page) const;
  Path FixPath() const;

  v1::SessionConfig config_;
  bool has_imu_ = false;
  bool has_legs_ = false;

  std::vector<Fix> fixes_;  // One in `fix_stride_`.
  uint64_t fixes_seen_ = 0;
  uint64_t fix_stride_ = 1;

  std::optional<Stamp> start_;
  replay::SteadyTime received_time_;
  replay::SteadyTime fix_time_;
  Timeline timeline_;
  PoseLog hindsight_;
  SharedMap given_map_;
  SharedMap made_map_;
  std::vector<double> found_at_;  // The times at which it was found in the given map.
  bool lost_ = true;
  std::optional<std::pair<Geodetic, Vector3>> anchor_;  // A place, and where it is in the world.
  std::vector<Series> velocity_{3};
  std::vector<Series> gyro_bias_{3, Series(Series::kCoarse)};
  std::vector<Series> accelerometer_bias_{3, Series(Series::kCoarse)};
  std::vector<Series> rates_{kAllSensors.size(), Series(Series::kCoarse)};
  Series leg_innovation_;

  Series loops_{Series::kCoarse};
  Innovations gps_;
  Innovations odometry_;
  Innovations poses_;
  Innovations lidar_;
  Innovations overlap_;
  std::map<std::string, uint64_t> scan_rejections_;
  CalibrationCharts calibration_;
  GaitRaster gait_;
  TopView top_view_;
};

}  // namespace surefoot::report
