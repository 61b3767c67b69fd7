#include "client/logs/recording_log.h"

#include <map>

#include "absl/strings/str_format.h"
#include "client/logs/folder.h"
#include "client/logs/ros/bag.h"
#include "files/recording.h"
#include "proto/geometry.h"
#include "proto/kinds.h"

namespace surefoot::logs {
namespace {

using Kind = v1::Measurement::KindCase;

// The flag in `sensors` that a kind belongs to; null for the truth and for commands.
template <typename Set>
auto* FlagOf(Kind kind, Set& sensors) {
  return kind == Kind::kTruth || proto::IsCommand(kind) ? nullptr
         : kind == Kind::kOdometry                      ? &sensors.odometry
         : kind == Kind::kPose                          ? &sensors.pose
         : kind == Kind::kImu                           ? &sensors.imu
         : kind == Kind::kScan                          ? &sensors.lidar
         : kind == Kind::kGps                           ? &sensors.gps
                                                        : &sensors.legs;
}

class RecordedSource final : public Source {
 public:
  RecordedSource(std::vector<std::filesystem::path> files, std::function<bool(Kind)> wanted,
                 uint64_t total = 1, Warn warn = nullptr)
      : files_(std::move(files)),
        wanted_(std::move(wanted)),
        total_(total),
        warn_(std::move(warn)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    while (reader_ || next_file_ < files_.size()) {
      if (!reader_) {
        OpenNext();
        continue;
      }
      SUREFOOT_ASSIGN_OR_RETURN(const bool more, reader_->Next(measurement));
      if (!more) {
        if (reader_->damaged()) Note("it is torn or damaged. All that is whole in it is used.");
        reader_.reset();
        continue;
      }
      if (reader_->sequence() > std::exchange(sequence_, reader_->sequence()) + 1 &&
          !std::exchange(gap_seen_, true))
        Note("measurements are missing, so the replay may differ from the session.");
      ++count_;
      if (measurement.has_joints() && std::exchange(needs_names_, false) &&
          measurement.joints().names().empty())
        *measurement.mutable_joints()->mutable_names() = reader_->start().joint_names();
      if (wanted_(measurement.kind_case())) return true;
    }
    return false;
  }

  double progress() const override {
    return static_cast<double>(count_) / static_cast<double>(total_);
  }

 private:
  void OpenNext() {
    absl::StatusOr<files::RecordingReader> reader =
        files::RecordingReader::Open(files_[next_file_++]);
    if (!reader.ok()) return Note(absl::StrCat(reader.status().message(), " It was left out."));
    reader_ = *std::move(reader);
    needs_names_ = true;
  }

  void Note(const std::string& what) const {
    if (warn_) warn_(files_[next_file_ - 1].string() + ": " + what);
  }

  const std::vector<std::filesystem::path> files_;
  const std::function<bool(Kind)> wanted_;
  const uint64_t total_;
  const Warn warn_;
  size_t next_file_ = 0;
  std::optional<files::RecordingReader> reader_;
  uint64_t count_ = 0;
  uint64_t sequence_ = 0;
  bool needs_names_ = false;
  bool gap_seen_ = false;
};

class RecordedTruth final : public PoseSource {
 public:
  explicit RecordedTruth(const std::vector<std::filesystem::path>& files)
      : source_(files, [](Kind kind) { return kind == Kind::kTruth; }) {}

  absl::StatusOr<bool> Next(StampedPose& pose) override {
    absl::StatusOr<bool> more = source_.Next(measurement_);
    pose = {Stamp(measurement_.stamp_ns()), proto::FromProto(measurement_.truth())};
    return more;
  }

 private:
  RecordedSource source_;
  v1::Measurement measurement_;
};

}  // namespace

absl::StatusOr<std::optional<Recording>> Recording::Find(const std::filesystem::path& path) {
  if (IsLogFolder(path) || !ros::Bag::IsAt(path)) return std::nullopt;
  const std::vector<std::filesystem::path> files = ros::Bag::FilesAt(path);
  const absl::StatusOr<files::RecordingReader> reader = files::RecordingReader::Open(files[0]);
  if (absl::IsNotFound(reader.status())) return std::nullopt;
  if (!reader.ok()) return base::BadInput(files[0].string(), ": ", reader.status().message());
  return Recording{files, reader->start().session().config()};
}

absl::StatusOr<Log> Recording::Open(const LogOptions& options) const {
  std::map<Kind, uint64_t> counts;
  uint64_t total = 0;
  RecordedSource all(
      files, [](Kind kind) { return kind != Kind::KIND_NOT_SET; }, 1, options.warn);
  for (v1::Measurement measurement;; ++total) {
    SUREFOOT_ASSIGN_OR_RETURN(const bool more, all.Next(measurement));
    if (!more) break;
    ++counts[measurement.kind_case()];
  }

  const auto wanted = [sensors = options.wanted](Kind kind) {
    return proto::IsCommand(kind) || (kind != Kind::kTruth && *FlagOf(kind, sensors));
  };
  Log log = {.config = config,
             .measurements = std::make_unique<RecordedSource>(files, wanted, total)};
  for (const auto& [kind, count] : counts) {
    if (wanted(kind) && !proto::IsCommand(kind)) *FlagOf(kind, log.sensors) = true;
    log.contents.push_back(absl::StrFormat(
        "/%-12s %d", v1::Measurement::descriptor()->FindFieldByNumber(kind)->name(), count));
  }
  if (std::error_code error;
      std::filesystem::exists(files[0].parent_path() / files::kRecordedMap, error) &&
      !config.map().name().empty())
    log.map = files[0].parent_path() / files::kRecordedMap;
  if (counts.contains(Kind::kTruth)) log.truth = std::make_unique<RecordedTruth>(files);
  return log;
}

}  // namespace surefoot::logs
