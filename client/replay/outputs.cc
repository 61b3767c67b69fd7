#include "client/replay/outputs.h"

#include "absl/strings/str_replace.h"
#include "client/library/terrain.h"
#include "client/logs/cloud_file.h"
#include "client/logs/map_file.h"
#include "client/logs/numbers.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::replay {
namespace {

std::string CsvCell(std::string text) {
  // A spreadsheet would take it for a formula.
  if (text.find_first_of("=+-@\t\r") == 0) text = absl::StrCat("'", text);
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

std::string StatesHeader(const v1::RobotConfig& robot) {
  std::string header =
      "t,x,y,z,qx,qy,qz,qw,vx,vy,vz,std_x,std_y,std_z,std_vx,std_vy,std_vz,std_rx,std_ry,std_rz,"
      "bias_wx,bias_wy,bias_wz,bias_ax,bias_ay,bias_az";
  for (const char* suffix : {".contact", ".slip"}) {
    for (const std::string& foot : robot.feet())
      absl::StrAppend(&header, ",", CsvCell(foot + suffix));
  }
  header +=
      ",odom_x,odom_y,odom_z,odom_qx,odom_qy,odom_qz,odom_qw,trusted,"
      "valid_tilt,valid_velocity,valid_odom,valid_world,"
      "body_vx,body_vy,body_vz,wx,wy,wz,height,normal_x,normal_y,normal_z";
  for (const std::string& foot : robot.feet()) {
    for (const char* axis : {".x", ".y", ".z"}) absl::StrAppend(&header, ",", CsvCell(foot + axis));
  }
  return header + '\n';
}

absl::Status WriteTerrain(const v1::Terrain& terrain, const std::filesystem::path& path) {
  std::vector<float> values;
  ForEachKnownCell(terrain, [&](double x, double y, float z, float /*deviation*/) {
    values.insert(values.end(), {static_cast<float>(x), static_cast<float>(y), z});
  });
  return logs::WritePcd(path, values, false);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Outputs>> Outputs::Create(const OutputPaths& paths,
                                                         const logs::Log& log,
                                                         ReplayObserver* observer) {
  std::unique_ptr<Outputs> outputs(new Outputs(log, observer));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->trajectory_, logs::OutputFile::Create(paths.trajectory));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->states_, logs::OutputFile::Create(paths.states));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->smoothed_, logs::OutputFile::Create(paths.smoothed));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->map_file_, logs::OutputFile::Create(paths.map));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->odom_, logs::OutputFile::Create(paths.odom));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->saved_map_, logs::OutputFile::Create(paths.saved_map));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->terrain_file_, logs::OutputFile::Create(paths.terrain));
  SUREFOOT_ASSIGN_OR_RETURN(outputs->responses_, logs::OutputFile::Create(paths.responses));
  if (paths.writes_bag()) {
    if (std::error_code error; std::filesystem::is_other(paths.trajectory, error))
      return base::BadInput("--out ", paths.trajectory.string(),
                            ": a bag cannot go to a pipe or a device. Give a file.");
    SUREFOOT_ASSIGN_OR_RETURN(outputs->bag_,
                              BagOutput::Create(outputs->trajectory_->draft(), log.config));
  }
  if (outputs->states_ != nullptr) outputs->states_->Write(StatesHeader(log.config.robot()));
  outputs->of_base_ = paths.of_base;
  if ((!paths.smoothed.empty() || observer != nullptr) && !paths.saved_map.empty()) {
    outputs->closing_ = Closing::kOdom;
  } else if (!paths.smoothed.empty() && !log.config.map().correct_world()) {
    outputs->closing_ = Closing::kSmoothed;
  }
  outputs->smoothed_is_table_ = paths.smoothed.extension() == ".csv";
  if (outputs->smoothed_is_table_) outputs->smoothed_->Write("t,x,y,z,qx,qy,qz,qw,vx,vy,vz\n");
  return outputs;
}

Outputs::Outputs(const logs::Log& log, ReplayObserver* observer)
    : feet_(std::min(log.config.robot().feet_size(), kMaxFeet)),
      has_imu_(log.sensors.imu),
      in_map_(!log.config.map().name().empty()),
      observer_(observer),
      estimates_(alignment_, [this](const StateRow& row) { WriteEstimate(row); }),
      smoothed_rows_(alignment_, [this](const StateRow& row) { TakeSmoothed(row); }),
      scans_(alignment_, [this](const StateRow& row) { PlaceScan(row); }) {
  // Without GPS, absolute poses or a map there is nothing to wait for.
  has_gps_ = log.sensors.gps;
  if (!log.sensors.gps && !log.sensors.pose && !in_map_) alignment_.SettleAtLatest();
}

absl::Status Outputs::Add(const v1::StreamResponse& response) {
  if (observer_ != nullptr) observer_->Received(response);
  if (bag_) SUREFOOT_RETURN_IF_ERROR(bag_->Add(response));
  if (responses_ != nullptr) {
    const std::string bytes = response.SerializeAsString();
    const auto size = static_cast<uint32_t>(bytes.size());
    responses_->Write({reinterpret_cast<const char*>(&size), sizeof size});
    responses_->Write(bytes);
  }
  if (!response.terrains().empty()) terrain_ = *response.terrains().rbegin();
  for (const v1::FrameChange& change : response.frame_changes())
    alignment_.Add({proto::FromProto(change.new_from_old()), change.heading_only()});
  for (const v1::Estimate& estimate : response.estimates()) {
    // With an IMU the rows are at its stamps, so what GPS alone gave before it started is left out.
    if (has_imu_ && estimate.health().imu().state() == v1::SensorHealth::ABSENT) continue;
    if (evaluation::EarthAlignment::IsFinal(static_cast<MapState>(estimate.health().map().state()),
                                            estimate.earth_aligned(), estimate.placed()))
      alignment_.Settle(estimate.frame());
    if (of_base_ && !estimate.has_base())
      return base::BadInput("--frame base: the server is too old to give it. Upgrade it.");
    const StateRow row = StateRow::From(estimate, of_base_);
    // Smoothed states come in the same order, some time later.
    if (of_base_ && smoothed_ != nullptr && closing_ != Closing::kOdom)
      articulation_.emplace_back(row.stamp, row.base);
    SUREFOOT_RETURN_IF_ERROR(estimates_.Add(row));
    if (closing_ == Closing::kOdom) TakeSmoothed(row.InOdom());
  }
  for (const v1::SmoothedState& state : response.smoothed()) {
    if (closing_ == Closing::kOdom) break;
    StateRow row = StateRow::From(state.stamp_ns(), state.frame(), state.world());
    row.velocity = proto::FromProto(state.velocity());
    while (articulation_.size() > 1 && articulation_[1].first <= row.stamp)
      articulation_.pop_front();
    if (!articulation_.empty()) row.base = articulation_.front().second;
    SUREFOOT_RETURN_IF_ERROR(smoothed_rows_.Add(row));
  }
  for (const v1::ScanReport& scan : response.scans()) {
    if (closes()) closed_.Add(scan);
    if (scan.points().empty() || !scan.rejection().empty()) continue;
    unplaced_points_.push_back(scan.points());
    SUREFOOT_RETURN_IF_ERROR(
        scans_.Add(StateRow::From(scan.stamp_ns(), scan.frame(), scan.world())));
  }
  return absl::OkStatus();
}

absl::Status Outputs::AddMap(const std::string& bytes, const logs::Warn& warn) {
  SUREFOOT_ASSIGN_OR_RETURN(closing_map_, ReadMap(bytes));
  if (saved_map_ == nullptr) return absl::OkStatus();
  SUREFOOT_ASSIGN_OR_RETURN(const std::string kept,
                            logs::KeepReplacedMap(saved_map_->path(), bytes));
  if (!kept.empty()) warn(kept);
  saved_map_->Write(bytes);
  if (observer_ != nullptr) observer_->MadeMap(closing_map_);
  if (map_file_ != nullptr) map_.Add(*closing_map_);
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> Outputs::Commit(const logs::Warn& warn) {
  if (!alignment_.settled() && !in_map_) {
    warn(has_gps_ ? "gps: the heading was never found, so the orientations are not east-north-up. "
                    "It takes good fixes and some motion."
                  : "pose: the poses never placed `world`. It takes one that is level, or three "
                    "positions that lie some way apart.");
  }
  alignment_.SettleAtLatest();
  for (RowBuffer* buffer : {&estimates_, &smoothed_rows_, &scans_}) buffer->Flush();
  SUREFOOT_RETURN_IF_ERROR(spool_status_);
  closed_.Close(closing_map_.get(), closing_ == Closing::kSmoothed,
                [this](const StateRow& row) { WriteSmoothed(row); });
  if (poses_ == 0)
    return base::BadInput(
        "the log gave no estimate, because it has no usable sample. See the warnings above.");
  if (map_file_ != nullptr) SUREFOOT_RETURN_IF_ERROR(map_.Write(map_file_->draft()));
  if (bag_) SUREFOOT_RETURN_IF_ERROR(bag_->Finish());
  if (terrain_file_ != nullptr)
    SUREFOOT_RETURN_IF_ERROR(WriteTerrain(terrain_, terrain_file_->draft()));
  for (logs::OutputFile* file :
       {trajectory_.get(), states_.get(), smoothed_.get(), map_file_.get(), odom_.get(),
        saved_map_.get(), terrain_file_.get(), responses_.get()}) {
    if (file != nullptr) SUREFOOT_RETURN_IF_ERROR(file->Commit());
  }
  return poses_;
}

void Outputs::WriteEstimate(const StateRow& of_imu) {
  ++poses_;
  trusted_poses_ += of_imu.trusted ? 1 : 0;
  const StateRow row = of_base_ ? of_imu.OfBase() : of_imu;
  if (!bag_) WritePose(row, trajectory_.get());
  if (odom_ != nullptr)
    WritePose(
        {.stamp = row.stamp, .orientation = row.odom_orientation, .position = row.odom_position},
        odom_.get());
  if (states_ != nullptr) WriteState(row);
  if (observer_ != nullptr) observer_->Row(of_imu);
}

void Outputs::PlaceScan(const StateRow& row) {
  if (map_file_ != nullptr && saved_map_ == nullptr) map_.Add(row.pose(), unplaced_points_.front());
  if (observer_ != nullptr) observer_->Scan(row.pose(), unplaced_points_.front());
  unplaced_points_.pop_front();
}

void Outputs::WritePose(const StateRow& row, logs::OutputFile* file) {
  if (file == nullptr) return;
  line_.clear();
  logs::AppendPose(row.stamp, row.position, row.orientation, ' ', line_);
  file->Write(line_ += '\n');
}

void Outputs::TakeSmoothed(const StateRow& row) {
  // An estimator that starts again repeats the stamp at which the last one ended.
  if (std::exchange(last_smoothed_, row.stamp) == row.stamp) return;
  if (!closes()) return WriteSmoothed(row);
  spool_status_.Update(closed_.Add(row));
}

void Outputs::WriteSmoothed(const StateRow& of_imu) {
  if (observer_ != nullptr) observer_->RowWithHindsight(of_imu);
  const StateRow row = of_base_ ? of_imu.OfBase() : of_imu;
  if (!smoothed_is_table_) return WritePose(row, smoothed_.get());
  line_.clear();
  logs::AppendPose(row.stamp, row.position, row.orientation, ',', line_);
  for (const double value : row.velocity) logs::AppendNumber(value, 6, line_ += ',');
  smoothed_->Write(line_ += '\n');
}

void Outputs::WriteState(const StateRow& row) {
  line_.clear();
  logs::AppendPose(row.stamp, row.position, row.orientation, ',', line_);

  for (const Vector3& vector :
       {row.velocity, StdOf(row.position_covariance), StdOf(row.velocity_covariance),
        StdOf(row.rotation_covariance), row.gyro_bias, row.accelerometer_bias}) {
    for (const double value : vector) logs::AppendNumber(value, 6, line_ += ',');
  }
  for (int i = 0; i < feet_; ++i) line_ += row.feet[i] == v1::FOOT_STATE_SWING ? ",0" : ",1";
  for (int i = 0; i < feet_; ++i) line_ += row.feet[i] == v1::FOOT_STATE_SLIPPING ? ",1" : ",0";
  for (const double value : row.odom_position) logs::AppendNumber(value, 6, line_ += ',');
  for (const double value : row.odom_orientation.coeffs())
    logs::AppendNumber(value, 9, line_ += ',');
  for (const bool flag :
       {row.trusted, row.valid.tilt, row.valid.velocity, row.valid.odom, row.valid.world})
    line_ += flag ? ",1" : ",0";
  for (const Vector3& vector : {row.orientation.conjugate() * row.velocity, row.angular_velocity}) {
    for (const double value : vector) logs::AppendNumber(value, 6, line_ += ',');
  }
  logs::AppendNumber(row.height, 6, line_ += ',');
  for (const double value : row.ground_normal) logs::AppendNumber(value, 6, line_ += ',');
  for (const Eigen::Vector3f& foot : std::span(row.foot_positions).first(feet_)) {
    for (const float value : foot) logs::AppendNumber(value, 4, line_ += ',');
  }
  states_->Write(line_ += '\n');
}

}  // namespace surefoot::replay
