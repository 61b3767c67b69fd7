#pragma once

#include <map>

#include "client/replay/replay.h"
#include "client/report/calibration_charts.h"
#include "client/report/pose_log.h"
#include "client/report/thinning.h"

namespace surefoot::report {

// Follows a replay, and makes its page.
class ReplayReport final : public PoseLog {
 public:
  void Begin(logs::Log& log) override;
  void Sent(const v1::Measurement& measurement) override;
  void Received(const v1::StreamResponse& response) override;
  void Row(const replay::StateRow& row) override;
  void Scan(const Pose& world_from_body, const std::string& points) override;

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

  double TimeOf(Stamp stamp) const { return Seconds(stamp - start_.value_or(stamp)); }
  Section PathSection(const Comparison& comparison) const;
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
  std::optional<std::pair<Geodetic, Vector3>> anchor_;  // A place, and where it is in the world.
  std::vector<Series> velocity_{3};
  std::vector<Series> gyro_bias_{3, Series(Series::kCoarse)};
  std::vector<Series> accelerometer_bias_{3, Series(Series::kCoarse)};
  std::vector<Series> rates_{kAllSensors.size(), Series(Series::kCoarse)};
  Series leg_innovation_;
  Series localized_{Series::kCoarse};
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
