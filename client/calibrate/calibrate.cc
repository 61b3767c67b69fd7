#include "client/calibrate/calibrate.h"

#include "absl/strings/str_join.h"
#include "client/calibrate/choice.h"
#include "client/calibrate/coarse.h"
#include "client/calibrate/further_sensors.h"
#include "client/calibrate/geometry.h"
#include "client/calibrate/misfit.h"
#include "client/calibrate/tracks.h"
#include "core/base/calibrated.h"
#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// Scans are registered, and feet are placed, with the values of the round before.
constexpr int kLeastRounds = 2;
constexpr int kMostRounds = 4;
constexpr double kSettledRotation = 0.3 * kRadiansPerDegree;
constexpr double kNearRotation = 0.1;
constexpr double kSettledS = 0.0015;

constexpr double kSeenRotation = 0.1;
constexpr double kSeenM = 0.15;
// Scans are deskewed with the lever arm that they are to show, and so lean towards it by this much.
constexpr double kLeanM = 0.004;

constexpr double kLeastWalkM = 0.5;
constexpr double kLeastWalkS = 8;
constexpr double kLeastSwing = 0.1;  // A few times what a trot rocks by.
constexpr double kWorthlessVariance = 1e4;

constexpr double kImuRotationStd = 0.3;
constexpr double kLegsClockStdS = 0.05;
constexpr double kSinkStd = 0.1;

bool IsWorthless(const Pass& pass) { return pass.last.pose_covariance(0, 0) >= kWorthlessVariance; }

bool FusesLidar(const Pass& pass, const Walk& walk) {
  return 2 * pass.summary.counts[Sensor::kLidar].used > walk.streams[Sensor::kLidar].size() &&
         !IsWorthless(pass);
}

bool AcceptsLidar(const Pass& pass, const Walk& walk) {
  const auto of_lidar = [](const std::string& warning) { return warning.starts_with("lidar"); };
  return FusesLidar(pass, walk) && std::ranges::none_of(pass.summary.warnings, of_lidar);
}

// The turns of mirrored scans fit the gyro's under some rotation, so a search would find one.
absl::Status RefuseMirroredScans(const Pass& pass) {
  for (const Event& event : pass.last.events) {
    if (event.code == "lidar.mirrored" && !event.end)
      return base::BadInput("it has a fault that must be mended first. ", event.text);
  }
  return absl::OkStatus();
}

// How far the direction of one of the body's axes strays from its mean at most: RMS, in radians.
double Swing(const Pass& pass) {
  Matrix3 sum = Matrix3::Zero();
  for (const Pass::Moment& moment : pass.moments) sum += moment.pose.rotation;
  const double least = sum.colwise().norm().minCoeff() / static_cast<double>(pass.moments.size());
  return std::sqrt(std::max(1 - Square(least), 1e-6));
}

// A further LiDAR is calibrated against an IMU and legs that have been already.
enum class Scope : uint8_t { kWholeRobot, kLidar };

class Calibrator {
 public:
  Calibrator(const Walk& walk, const Config& given, robot::Robot robot, Scope scope)
      : walk_(walk),
        given_(given),
        robot_(std::move(robot)),
        whole_robot_(scope == Scope::kWholeRobot) {
    config_.lidar.mode = LidarMode::kAided;
    config_.estimator = {};
  }

  // From no guess to within the reach of the filter, and by the filter to within that of the batch.
  absl::Status Start() {
    if (Preintegration(walk_, config_.imu).empty())
      return base::BadInput(
          "it has no IMU, which everything else is calibrated against. Record one.");
    if (!has_.legs && !has_.lidar && !has_.gps)
      return base::BadInput("it has only an IMU. Record the legs, a LiDAR or a GPS with it.");
    if (has_.legs && whole_robot_) SUREFOOT_RETURN_IF_ERROR(StartLegs());
    if (has_.lidar) SUREFOOT_RETURN_IF_ERROR(StartLidar());
    for (const base::CalibratedKey& each : base::kCalibratedKeys)
      config_.calibration.fixed.emplace_back(each.key);
    return absl::OkStatus();
  }

  // Returns whether the values have settled.
  absl::StatusOr<bool> Round() {
    SUREFOOT_ASSIGN_OR_RETURN(
        const Pass pass,
        RunPass(walk_, config_, {true, has_.legs, has_.lidar, !has_.legs && !has_.lidar}));
    if (!path_) SUREFOOT_RETURN_IF_ERROR(Admit(pass));
    warnings_ = pass.summary.warnings;
    const bool first = !path_;
    Path& path = path_.emplace(
        Preintegration(walk_, config_.imu, pass.last.gyro_bias, pass.last.accelerometer_bias), pass,
        config_.imu.gravity);
    if (first) PlacePointTracks(pass);
    up_ = pass.last.world_from_body.rotation.row(2);

    lidar_ = has_.lidar ? LidarTrack(pass, config_.lidar) : Track();
    gps_ = has_.gps ? GpsTrack(walk_, config_.gps) : Track();
    Track truth = truth_offset_s_ ? TruthTrack(walk_, *truth_offset_s_) : Track();
    sees_motion_ = has_.lidar || IsPrecise(gps_) || truth_offset_s_;
    SUREFOOT_RETURN_IF_ERROR(AskOfLegs(pass));
    HoldFixed();
    SUREFOOT_RETURN_IF_ERROR(
        Solve(config_.imu, robot_, path, std::array{&lidar_, &gps_, &truth}, legs_));
    for (double& std : lidar_.extrinsics.std.segment<3>(Track::kTranslation))
      std = std > 0 ? std::max(std, kLeanM / Swing(pass)) : 0;
    if (truth_offset_s_) *truth_offset_s_ += truth.extrinsics.change[Track::kClock];
    solved_ = config_;
    MoveOn();
    RotateImu();
    return lidar_.extrinsics.change.head<3>().norm() < kSettledRotation &&
           legs_.common.std[Legs::kRotation] == 0 &&
           std::abs(gps_.extrinsics.change[Track::kClock]) <= gps_.extrinsics.std[Track::kClock] &&
           std::abs(config_.lidar.time_offset - solved_.lidar.time_offset) < kSettledS &&
           std::abs(config_.legs.time_offset - solved_.legs.time_offset) < kSettledS;
  }

  absl::StatusOr<Result> Finish() {
    Choose();
    if (path_ && has_.legs) SUREFOOT_RETURN_IF_ERROR(JudgeLegs(*path_));
    if (path_) CompareTracks(*path_);
    result_.notes.insert(result_.notes.end(), warnings_.begin(), warnings_.end());
    config_.lidar.mode = given_.lidar.mode;
    config_.estimator = given_.estimator;
    config_.calibration = given_.calibration;
    result_.config = config_;
    return result_;
  }

 private:
  bool Fixed(Calibrated what) const { return base::IsFixed(given_, what); }

  void GiveUp(const char* sensor, bool& has) {
    has = false;
    result_.notes.push_back(
        absl::StrCat(sensor,
                     ": its motion fits the IMU's at no one time, so it is left as it was. Record "
                     "both together, with starts, stops and turns."));
  }

  absl::Status StartLegs() {
    SUREFOOT_ASSIGN_OR_RETURN(const bool placed, PlaceLegs(walk_, robot_, config_));
    if (Fixed(Calibrated::kLegsTimeOffset)) config_.legs.time_offset = given_.legs.time_offset;
    // Feet that are seldom down together cannot be searched with, and may yet be on time.
    const double apart = Seconds(timing::StampOf(walk_.streams[Sensor::kLegs].front()) -
                                 timing::StampOf(walk_.streams[Sensor::kImu].front()));
    if (!placed && std::abs(apart + config_.legs.time_offset) > kLongestWalkS)
      GiveUp("legs", has_.legs);
    return absl::OkStatus();
  }

  // What is set stands unless the filter objects to it. What a search finds instead needs turns:
  // a gait's rocking repeats, and scans can alias it.
  absl::Status StartLidar() {
    const LidarConfig as_set = config_.lidar;
    Pose& extrinsics = config_.lidar.body_from_lidar;
    const logs::SensorSet sensors = {.legs = has_.legs, .gps = false};
    SUREFOOT_ASSIGN_OR_RETURN(Pass pass, RunPass(walk_, config_, sensors));
    if (!AcceptsLidar(pass, walk_)) {
      SUREFOOT_RETURN_IF_ERROR(RefuseMirroredScans(pass));
      const bool placed = PlaceLidar(walk_, config_);
      if (Fixed(Calibrated::kLidarRotation))
        extrinsics.rotation = given_.lidar.body_from_lidar.rotation;
      if (Fixed(Calibrated::kLidarTimeOffset)) config_.lidar.time_offset = given_.lidar.time_offset;
      if (placed) {
        SUREFOOT_ASSIGN_OR_RETURN(pass, RunPass(walk_, config_, sensors));
        SUREFOOT_RETURN_IF_ERROR(RefuseMirroredScans(pass));
      }
      if (!placed || !FusesLidar(pass, walk_) || (has_.legs && Swing(pass) < kLeastSwing)) {
        config_.lidar = as_set;
        GiveUp("lidar", has_.lidar);
        return absl::OkStatus();
      }
    }
    const Calibration& refined = pass.summary.calibration;
    if (const auto& rotation = refined[Calibrated::kLidarRotation])
      extrinsics.rotation = Eigen::Quaterniond(rotation->value.data()).toRotationMatrix();
    if (const auto& position = refined[Calibrated::kLidarPosition])
      extrinsics.position = Vector3(position->value.data());
    if (const auto& offset = refined[Calibrated::kLidarTimeOffset])
      config_.lidar.time_offset = offset->value[0];
    return absl::OkStatus();
  }

  static absl::Status Admit(const Pass& pass) {
    if (IsWorthless(pass) && !pass.summary.warnings.empty())
      return base::BadInput("it has a fault that must be mended first. ",
                            absl::StrJoin(pass.summary.warnings, " "));
    const bool moves = std::ranges::any_of(pass.moments, [&](const Pass::Moment& moment) {
      return (moment.pose.position - pass.moments.front().pose.position).norm() > kLeastWalkM &&
             Seconds(moment.stamp - pass.moments.front().stamp) > kLeastWalkS;
    });
    const auto used = [&](Sensor sensor) { return pass.summary.counts[sensor].used > 0; };
    if (moves && (used(Sensor::kLegs) || used(Sensor::kLidar) || pass.last.earth_aligned))
      return absl::OkStatus();
    return base::BadInput(
        "it shows no motion, or too little, to calibrate from. Record a minute's walk with some "
        "turns; only the first ",
        kLongestWalkS, " s are used.");
  }

  void PlacePointTracks(const Pass& pass) {
    if (has_.gps && !Fixed(Calibrated::kGpsTimeOffset)) {
      const std::optional<double> offset =
          PlacePoints(GpsTrack(walk_, config_.gps).observations, pass);
      offset ? void(config_.gps.time_offset += *offset) : GiveUp("gps", has_.gps);
    }
    bool has_truth = !walk_.truth.empty();
    if (has_truth) truth_offset_s_ = PlacePoints(TruthTrack(walk_, 0).observations, pass);
    if (has_truth && !truth_offset_s_) GiveUp("truth", has_truth);
  }

  absl::Status AskOfLegs(const Pass& pass) {
    legs_ = {};
    if (!has_.legs) return absl::OkStatus();
    SUREFOOT_ASSIGN_OR_RETURN(legs_.holds, FindHolds(walk_, config_, robot_, pass));
    legs_.common.std[Legs::kClock] = kLegsClockStdS;
    legs_.common.std[Legs::kSink] = kSinkStd;
    if (!whole_robot_) return absl::OkStatus();
    // Offsets of the hips would pass for a turn of the IMU, so the two are never found together.
    if (imu_rounds_left_ > 0) legs_.common.std.head<3>().setConstant(kImuRotationStd);
    if (imu_rounds_left_ == 0 && sees_motion_ && !robot_.joint_names.empty() &&
        !legs_.holds.empty())
      AskGeometry(robot_, legs_);
    return absl::OkStatus();
  }

  void HoldFixed() {
    if (Fixed(Calibrated::kLidarRotation))
      lidar_.extrinsics.std.segment<3>(Track::kRotation).setZero();
    if (Fixed(Calibrated::kLidarPosition))
      lidar_.extrinsics.std.segment<3>(Track::kTranslation).setZero();
    if (Fixed(Calibrated::kLidarTimeOffset)) lidar_.extrinsics.std[Track::kClock] = 0;
    if (Fixed(Calibrated::kGpsPosition))
      gps_.extrinsics.std.segment<3>(Track::kTranslation).setZero();
    if (Fixed(Calibrated::kGpsTimeOffset)) gps_.extrinsics.std[Track::kClock] = 0;
    if (Fixed(Calibrated::kLegsTimeOffset)) legs_.common.std[Legs::kClock] = 0;
  }

  // What a round could hardly see would only wander from one to the next.
  static Vector3 Seen(const Track& track, int first, double most_std) {
    return (track.extrinsics.std.segment<3>(first).array() < most_std)
        .select(track.extrinsics.change.segment<3>(first), 0);
  }

  void MoveOn() {
    Pose& extrinsics = config_.lidar.body_from_lidar;
    extrinsics.rotation =
        lie::ExpSo3(Seen(lidar_, Track::kRotation, kSeenRotation)) * extrinsics.rotation;
    extrinsics.position += Seen(lidar_, Track::kTranslation, kSeenM);
    config_.gps.position += Seen(gps_, Track::kTranslation, kSeenM);
    config_.lidar.time_offset += lidar_.extrinsics.change[Track::kClock];
    config_.gps.time_offset += gps_.extrinsics.change[Track::kClock];
    config_.legs.time_offset += legs_.common.change[Legs::kClock];
  }

  void TakeClock(const Quantity& quantity, double change, double std, double given, double& value) {
    if (std == 0) return;
    Result::Found& found = result_.found[quantity.key];
    value = ChooseClock(quantity, value, change, std, given, found);
    // An IMU's sample may be of its stamp, or the mean up to it, which is half a period earlier.
    const std::vector<Measurement>& imu = walk_.streams[Sensor::kImu];
    const double period_s = Seconds(timing::StampOf(imu.back()) - timing::StampOf(imu.front())) /
                            static_cast<double>(imu.size());
    found.std[0] = std::hypot(found.std[0], period_s / 5);
  }

  void TakePosition(const Quantity& quantity, const Track& track, const Vector3& given,
                    Vector3& value) {
    const auto& [change, std] = track.extrinsics;
    if (std[Track::kTranslation] > 0)
      value = ChoosePosition(quantity, value, change.segment<3>(Track::kTranslation),
                             std.segment<3>(Track::kTranslation), given, up_,
                             result_.found[quantity.key]);
  }

  // Puts back what the walk did not show.
  void Choose() {
    const auto& [change, std] = lidar_.extrinsics;
    Pose& extrinsics = config_.lidar.body_from_lidar;
    const Pose& given = given_.lidar.body_from_lidar;
    if (std[Track::kRotation] > 0)
      extrinsics.rotation =
          ChooseRotation(kLidarRotation, extrinsics.rotation, change.head<3>(), std.head<3>(),
                         given.rotation, up_, result_.found[kLidarRotation.key]);
    TakePosition(kLidarPosition, lidar_, given.position, extrinsics.position);
    TakeClock(kLidarClock, change[Track::kClock], std[Track::kClock], given_.lidar.time_offset,
              config_.lidar.time_offset);
    TakePosition(kGpsPosition, gps_, given_.gps.position, config_.gps.position);
    TakeClock(kGpsClock, gps_.extrinsics.change[Track::kClock], gps_.extrinsics.std[Track::kClock],
              given_.gps.time_offset, config_.gps.time_offset);
    TakeClock(kLegsClock, legs_.common.change[Legs::kClock], legs_.common.std[Legs::kClock],
              given_.legs.time_offset, config_.legs.time_offset);
  }

  void RotateImu() {
    const auto& [change, std] = legs_.common;
    if (std[Legs::kRotation] > 0) {
      Result::Found& found = result_.found[kImuRotation.key];
      const Matrix3 solved = lie::ExpSo3(-change.head<3>()) * config_.imu.rotation;
      // Contact and rolling were judged with the turn before, so a large change is tried again.
      const bool near = change.head<3>().norm() < kNearRotation || imu_rounds_left_ == 1;
      config_.imu.rotation = ChooseRotation(kImuRotation, solved, Vector3::Zero(), std.head<3>(),
                                            given_.imu.rotation, up_, found);
      if (found.changed) config_.imu.rotation = Squared(config_.imu.rotation, found);
      imu_rounds_left_ = near ? 0 : imu_rounds_left_ - 1;
      // Extrinsics are in the frame of the IMU's link, which has turned under them.
      const Matrix3 turn = config_.imu.rotation * solved_.imu.rotation.transpose();
      if (has_.lidar && !Fixed(Calibrated::kLidarRotation))
        config_.lidar.body_from_lidar.rotation = turn * config_.lidar.body_from_lidar.rotation;
    }
  }

  absl::Status JudgeLegs(const Path& path) {
    if (!legs_.holds.empty()) {
      const auto misfit = [&](const Config& config) {
        return HoldMisfit(legs_.holds, robot_, path,
                          solved_.imu.rotation * config.imu.rotation.transpose(),
                          config.legs.time_offset - solved_.legs.time_offset);
      };
      result_.misfits.push_back({"feet on the ground", misfit(given_), misfit(config_)});
    }
    if (legs_.offsets[0].std[0] > 0)
      return TakeGeometry(walk_, robot_, legs_, path, config_, result_);
    if (!sees_motion_ && !robot_.joint_names.empty())
      result_.notes.emplace_back(
          "Encoder offsets and the foot's radius are left as they were. A LiDAR, RTK fixes or "
          "--use-truth would show them.");
    return absl::OkStatus();
  }

  void CompareTracks(const Path& path) {
    // The path is in the link's frame as it was solved.
    const Matrix3 link = solved_.imu.rotation * given_.imu.rotation.transpose();
    if (has_.lidar) {
      const auto misfit = [&](const LidarConfig& lidar, const Matrix3& turn) {
        return TrackMisfit(lidar_, path,
                           turn * lidar.body_from_lidar.rotation *
                               solved_.lidar.body_from_lidar.rotation.transpose(),
                           turn * lidar.body_from_lidar.position,
                           lidar.time_offset - solved_.lidar.time_offset);
      };
      result_.misfits.push_back(
          {"LiDAR", misfit(given_.lidar, link), misfit(config_.lidar, Matrix3::Identity())});
    }
    if (has_.gps) {
      const auto misfit = [&](const GpsConfig& gps, const Matrix3& turn) {
        return TrackMisfit(gps_, path, Matrix3::Identity(), turn * gps.position,
                           gps.time_offset - solved_.gps.time_offset);
      };
      result_.misfits.push_back(
          {"GPS", misfit(given_.gps, link), misfit(config_.gps, Matrix3::Identity())});
    }
  }

  const Walk& walk_;
  const Config& given_;
  const robot::Robot robot_;
  const bool whole_robot_;
  Config config_ = given_;  // As found so far.
  Config solved_;           // As the last problem was set up with.
  logs::SensorSet has_ = {true, !walk_.streams[Sensor::kLegs].empty(),
                          !walk_.streams[Sensor::kLidar].empty(),
                          !walk_.streams[Sensor::kGps].empty()};
  std::optional<double> truth_offset_s_;
  bool sees_motion_ = false;
  int imu_rounds_left_ = kMostRounds - 1;
  Vector3 up_ = Vector3::UnitZ();
  std::optional<Path> path_;
  Track lidar_;
  Track gps_;
  Legs legs_;
  std::vector<std::string> warnings_;  // Of the last pass.
  Result result_;
};

absl::StatusOr<Result> Run(const Walk& walk, const Config& config, Scope scope,
                           const Progress& progress) {
  Config mounted = config;
  SUREFOOT_ASSIGN_OR_RETURN(robot::Robot robot, robot::Robot::WithExtrinsics(mounted));
  Calibrator calibrator(walk, config, std::move(robot), scope);
  if (!progress(0)) return absl::CancelledError("interrupted.");
  SUREFOOT_RETURN_IF_ERROR(calibrator.Start());
  bool settled = false;
  for (int round = 1; round <= (settled ? kLeastRounds : kMostRounds); ++round) {
    if (!progress(round / (kMostRounds + 1.))) return absl::CancelledError("interrupted.");
    SUREFOOT_ASSIGN_OR_RETURN(settled, calibrator.Round());
  }
  return calibrator.Finish();
}

}  // namespace

absl::StatusOr<Result> Calibrate(const Walk& walk, const Config& config, const Progress& progress) {
  SUREFOOT_ASSIGN_OR_RETURN(Result result, Run(walk, config, Scope::kWholeRobot, progress));
  for (const Sensor lidar : base::LidarsOf(config).subspan(1)) {
    if (walk.streams[lidar].empty()) continue;
    SUREFOOT_ASSIGN_OR_RETURN(const auto alone, WithOnlyLidar(walk, result.config, lidar));
    const absl::StatusOr<Result> found = Run(alone.first, alone.second, Scope::kLidar, progress);
    if (!found.ok()) {
      return absl::Status(found.status().code(), absl::StrCat(base::SectionOf(config, lidar), ": ",
                                                              found.status().message()));
    }
    TakeLidar(*found, lidar, result);
  }
  if (!walk.streams[Sensor::kOdometry].empty())
    SUREFOOT_RETURN_IF_ERROR(CalibrateOdometry(walk, result));
  return result;
}

}  // namespace surefoot::calibrate
