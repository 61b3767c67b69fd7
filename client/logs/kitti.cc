#include "client/logs/kitti.h"

#include "absl/strings/str_format.h"
#include "client/library/measurements.h"
#include "client/logs/cells.h"
#include "client/logs/numbers.h"
#include "client/logs/scan_folder.h"
#include "core/gps/local_frame.h"
#include "core/lie/so3.h"
#include "files/file.h"

namespace surefoot::logs {
namespace {

namespace fs = std::filesystem;

// A sensor's folder has a file for each line of its timestamps.txt.
absl::StatusOr<std::vector<StampedFile>> ListFrames(const fs::path& folder, const char* extension) {
  SUREFOOT_ASSIGN_OR_RETURN(TextFile file, TextFile::Open(folder / "timestamps.txt"));
  std::vector<StampedFile> frames;
  while (const std::optional<std::string_view> line = file.Next()) {
    if (Trim(*line).empty()) continue;
    const std::optional<Stamp> stamp = ParseDateTime(Trim(*line));
    if (!stamp)
      return base::BadInput(file.name(), ", line ", file.line_number(),
                            ": it is not a date and time, such as 2011-09-26 13:10:51.175862102.");
    frames.push_back(
        {*stamp, folder / "data" / absl::StrFormat("%010d%s", file.line_number() - 1, extension)});
  }
  SUREFOOT_RETURN_IF_ERROR(file.status());
  return frames;
}

// The numbers on the first line that starts with `label`.
absl::StatusOr<std::vector<double>> ReadNumbers(const fs::path& path, std::string_view label,
                                                size_t count) {
  SUREFOOT_ASSIGN_OR_RETURN(TextFile file, TextFile::Open(path));
  std::vector<std::string_view> cells;
  for (std::optional<std::string_view> line; cells.empty() && (line = file.Next());) {
    if (line->starts_with(label)) SplitCells(line->substr(label.size()), ' ', cells);
  }
  std::vector<double> numbers;
  for (const std::string_view cell : cells) {
    if (const std::optional<double> number = ParseNumber(cell)) numbers.push_back(*number);
  }
  if (numbers.size() == count) return numbers;
  return base::BadInput(path.string(), ": it has no line ", std::string(label), " of ", count,
                        " numbers. Download it again.");
}

class Oxts final : public Source {
 public:
  Oxts(std::vector<StampedFile> frames, Sensor sensor)
      : frames_(std::move(frames)), sensor_(sensor) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    const StampedFile* frame = frames_.Next();
    if (frame == nullptr) return false;
    SUREFOOT_ASSIGN_OR_RETURN(const std::vector<double> v, ReadNumbers(frame->path, "", 30));
    // The accuracy is horizontal. Heights from GPS are about half as good.
    measurement =
        sensor_ == Sensor::kImu
            ? ImuMeasurement(frame->stamp.count(), {v[17], v[18], v[19]}, {v[11], v[12], v[13]})
            : GpsMeasurement(frame->stamp.count(), {v[0], v[1], v[2]}, {v[23], v[23], 2 * v[23]});
    return true;
  }

  double progress() const override { return frames_.progress(); }

 private:
  FileCursor frames_;
  Sensor sensor_;
};

class OxtsPoses final : public PoseSource {
 public:
  explicit OxtsPoses(std::vector<StampedFile> frames) : frames_(std::move(frames)) {}

  absl::StatusOr<bool> Next(StampedPose& pose) override {
    const StampedFile* frame = frames_.Next();
    if (frame == nullptr) return false;
    SUREFOOT_ASSIGN_OR_RETURN(const std::vector<double> v, ReadNumbers(frame->path, "", 30));
    const Geodetic place = {v[0], v[1], v[2]};
    if (!earth_) earth_.emplace(place);
    pose = {frame->stamp,
            {lie::YawRotation(v[5]) * lie::ExpSo3({0, v[4], 0}) * lie::ExpSo3({v[3], 0, 0}),
             earth_->ToEnu(place)}};
    return true;
  }

 private:
  FileCursor frames_;
  std::optional<gps::LocalFrame> earth_;
};

fs::path ExtrinsicsFile(const fs::path& drive) {
  std::error_code error;
  const fs::path own = drive / "calib_imu_to_velo.txt";
  return fs::exists(own, error) ? own : drive / ".." / own.filename();
}

absl::Status ReadExtrinsics(const fs::path& drive, v1::SessionConfig& config) {
  const fs::path path = ExtrinsicsFile(drive);
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<double> rotation, ReadNumbers(path, "R:", 9));
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<double> position, ReadNumbers(path, "T:", 3));
  SetExtrinsics(Pose{Matrix3(rotation.data()).transpose(), Vector3(position.data())}.Inverse(),
                *config.mutable_lidar());
  return absl::OkStatus();
}

bool IsDrive(const fs::path& path) {
  std::error_code error;
  return fs::exists(path / "oxts/timestamps.txt", error) ||
         fs::exists(path / "velodyne_points/timestamps.txt", error);
}

}  // namespace

std::optional<fs::path> FindKittiDrive(const fs::path& path) {
  if (IsDrive(path)) return path;
  std::vector<fs::path> drives;
  std::error_code error;
  for (const auto& child : fs::directory_iterator(path, error)) {
    if (IsDrive(child)) drives.push_back(child);
    // A day's folder is named by its date.
    if (!child.path().filename().string().starts_with("20")) continue;
    for (const auto& grandchild : fs::directory_iterator(child, error)) {
      if (IsDrive(grandchild)) drives.push_back(grandchild);
    }
  }
  return drives.size() == 1 ? std::optional(drives[0]) : std::nullopt;
}

std::vector<fs::path> FilesOfKitti(const fs::path& drive) {
  std::vector<fs::path> paths = {ExtrinsicsFile(drive)};
  for (const char* sensor : {"oxts", "velodyne_points"}) {
    paths.push_back(drive / sensor / "timestamps.txt");
    std::ranges::copy(files::Entries(drive / sensor / "data"), std::back_inserter(paths));
  }
  return paths;
}

absl::StatusOr<std::unique_ptr<PoseSource>> OpenKittiPoses(const fs::path& drive) {
  SUREFOOT_ASSIGN_OR_RETURN(std::vector<StampedFile> frames, ListFrames(drive / "oxts", ".txt"));
  return std::make_unique<OxtsPoses>(std::move(frames));
}

absl::Status OpenKitti(const fs::path& drive, const LogOptions& options, LogParts& log) {
  std::error_code error;
  std::vector<StampedFile> oxts;
  if (fs::exists(drive / "oxts", error)) {
    SUREFOOT_ASSIGN_OR_RETURN(oxts, ListFrames(drive / "oxts", ".txt"));
  }
  if (options.wanted.gps && !oxts.empty())
    log.lanes.push_back({Sensor::kGps, std::make_unique<Oxts>(oxts, Sensor::kGps)});
  if (options.wanted.lidar && fs::exists(drive / "velodyne_points", error)) {
    if (!HasExtrinsics(log.config.lidar()))
      SUREFOOT_RETURN_IF_ERROR(options.Tolerate(ReadExtrinsics(drive, log.config)));
    SUREFOOT_ASSIGN_OR_RETURN(std::vector<StampedFile> scans,
                              ListFrames(drive / "velodyne_points", ".bin"));
    log.lanes.push_back({Sensor::kLidar, ScanFileSource(std::move(scans), options.warn)});
  }
  if (options.wanted.imu && !oxts.empty())
    log.lanes.push_back({Sensor::kImu, std::make_unique<Oxts>(oxts, Sensor::kImu)});
  return absl::OkStatus();
}

}  // namespace surefoot::logs
