#include "client/logs/scan_folder.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "client/library/measurements.h"
#include "client/logs/cloud_file.h"
#include "client/logs/numbers.h"

namespace surefoot::logs {
namespace {

class Scans final : public Source {
 public:
  Scans(std::vector<StampedFile> files, Warn warn, std::string lidar)
      : files_(std::move(files)), warn_(std::move(warn)), lidar_(std::move(lidar)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    const StampedFile* file = files_.Next();
    if (file == nullptr) return false;
    absl::StatusOr<v1::Measurement> scan = ReadCloud(file->path, file->stamp.count());
    if (!scan.ok()) warn_(absl::StrCat(scan.status().message(), " The scan was left out."));
    measurement = std::move(scan).value_or(ScanMeasurement(file->stamp.count(), {}, false));
    measurement.mutable_scan()->set_sensor(lidar_);
    return true;
  }

  double progress() const override { return files_.progress(); }

 private:
  FileCursor files_;
  Warn warn_;
  std::string lidar_;
};

}  // namespace

absl::StatusOr<std::vector<StampedFile>> ListScans(const std::filesystem::path& folder,
                                                   std::optional<int> imu_exponent,
                                                   const Warn& warn) {
  std::vector<StampedFile> files;
  std::vector<double> numbers;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string extension = absl::AsciiStrToLower(entry.path().extension().string());
    const std::string stem = entry.path().stem();
    // macOS leaves a "._" file beside each one that it copies.
    if (stem.starts_with('.') ||
        (extension != ".pcd" && extension != ".ply" && extension != ".bin"))
      continue;
    files.push_back({Stamp(), entry.path()});
    if (const std::optional<double> number = ParseNumber(stem); number && std::isfinite(*number))
      numbers.push_back(*number);
  }
  const StampUnit unit = UnitByValues(numbers, {.exponent = imu_exponent});
  if (!unit.doubt.empty() && unit.exponent != kSeconds && unit.exponent != imu_exponent) {
    warn(absl::StrCat(
        folder.string(), ": its files' names were taken for ",
        unit.exponent == 6 ? "milli" : "micro",
        "seconds, by their rate. If that is wrong, name each scan by its time in seconds."));
  }
  for (StampedFile& file : files) {
    const std::optional<Stamp> stamp =
        ParseStamp(std::filesystem::path(file.path).stem().string(), unit.exponent);
    if (!stamp)
      return base::BadInput(
          file.path,
          ": its name is not a stamp. Name each scan by its time in seconds, as in 12.5.pcd.");
    file.stamp = *stamp;
  }
  if (error)
    return base::BadInput(folder.string(), ": cannot be listed (", error.message(),
                          "). It should be a folder of scans.");
  std::ranges::sort(files, {},
                    [](const StampedFile& file) { return std::tie(file.stamp, file.path); });
  return files;
}

std::unique_ptr<Source> ScanFileSource(std::vector<StampedFile> files, Warn warn,
                                       std::string lidar) {
  return std::make_unique<Scans>(std::move(files), std::move(warn), std::move(lidar));
}

}  // namespace surefoot::logs
