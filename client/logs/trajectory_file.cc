#include "client/logs/trajectory_file.h"

#include <algorithm>
#include <array>
#include <deque>
#include <span>

#include "client/logs/cells.h"
#include "client/logs/numbers.h"
#include "client/logs/pose_columns.h"
#include "client/logs/stamp_unit.h"

namespace surefoot::logs {
namespace {

constexpr size_t kPositionColumns = 4;
constexpr size_t kTumColumns = 8;
constexpr size_t kKittiColumns = 12;
constexpr size_t kRowsAhead = 100;  // In which to find the stamps' unit.

char DelimiterOf(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return ';';
  std::vector<std::string_view> cells;
  SplitCells(line, ' ', cells);
  const bool spaced = cells.size() >= kPositionColumns && !cells[0].ends_with(',');
  return spaced ? ' ' : ',';
}

class PoseFile final : public PoseSource {
 public:
  PoseFile(TextFile file, Warn warn) : file_(std::move(file)), warn_(std::move(warn)) {}

  absl::StatusOr<bool> Next(StampedPose& pose) override {
    if (count_ == 0) SUREFOOT_RETURN_IF_ERROR(FindLayout());
    while (!ahead_.empty() || ReadAhead()) {
      row_ = std::move(ahead_.front());
      ahead_.pop_front();
      Split(row_.text);
      if (cells_.size() < count_ && !row_.ended) {
        warn_(absl::StrCat(Place(), "the last line is cut off, so it was left out."));
        break;
      }
      SUREFOOT_ASSIGN_OR_RETURN(const bool valid, Parse(pose));
      if (valid) return true;
      if (left_out_++ == 0) first_left_out_ = Place();
    }
    if (left_out_ > 0) {
      warn_(absl::StrCat(first_left_out_,
                         "poses with NaN, a missing value or a zero quaternion are left out: ",
                         std::exchange(left_out_, 0), " in all."));
    }
    SUREFOOT_RETURN_IF_ERROR(file_.status());
    return false;
  }

 private:
  struct Row {
    std::string text;
    int64_t number = 0;
    bool ended = true;
  };

  std::string Place() const { return absl::StrCat(file_.name(), ", line ", row_.number, ": "); }

  void Split(std::string_view line) {
    SplitCells(line, delimiter_, cells_);
    while (cells_.size() > count_ && cells_.back().empty()) cells_.pop_back();
  }

  bool ReadAhead() {
    while (const std::optional<std::string_view> line = file_.Next()) {
      // Files that were joined end to end repeat their header.
      if (IsBlankOrComment(*line) || Trim(*line) == header_) continue;
      ahead_.push_back({std::string(*line), file_.line_number(), file_.line_was_ended()});
      return true;
    }
    return false;
  }

  absl::Status FindLayout() {
    std::deque<std::string> preamble;
    while (const std::optional<std::string_view> line = file_.Next()) {
      delimiter_ = DelimiterOf(*line);
      Split(*line);
      const auto numbers = std::ranges::count_if(
          cells_, [](std::string_view cell) { return ParseNumber(cell).has_value(); });
      if (cells_.size() >= kPositionColumns && 2 * numbers > std::ssize(cells_) &&
          !IsBlankOrComment(*line)) {
        count_ = cells_.size();
        ahead_.push_back({std::string(*line), file_.line_number(), file_.line_was_ended()});
        break;
      }
      preamble.emplace_front(Trim(*line));
      if (preamble.size() > kRowsAhead) preamble.pop_back();
    }
    SUREFOOT_RETURN_IF_ERROR(file_.status());
    if (count_ == 0)
      return base::BadInput(file_.name(),
                            ": it holds no poses. Each line should be: t x y z qx qy qz qw.");
    SplitCells(ahead_.front().text, delimiter_, cells_);
    const size_t widest = std::min(cells_.size(), count_ + kRowsAhead);
    for (size_t i = 0; i < preamble.size() && header_.empty(); ++i) {
      // The first row may end in empty cells that have names.
      for (size_t count = count_; count <= widest && header_.empty(); ++count) {
        const std::optional<PoseColumns> named = PoseColumnsByName(preamble[i], count);
        if (named) std::tie(columns_, header_, count_) = std::tuple(*named, preamble[i], count);
      }
    }
    if (!columns_.quaternion && count_ >= kTumColumns) GuessQuaternion(preamble);
    while (ahead_.size() < kRowsAhead && ReadAhead()) continue;
    if (!columns_.stamp_exponent && !kitti()) GuessStampUnit();
    return absl::OkStatus();
  }

  bool kitti() const { return count_ == kKittiColumns && header_.empty(); }

  void GuessQuaternion(const std::deque<std::string>& preamble) {
    double norm2 = 0;
    for (size_t i = kPositionColumns; i < kTumColumns; ++i)
      norm2 += Square(ParseNumber(cells_[i]).value_or(0));
    if (header_.empty() || std::abs(norm2 - 1) < 1e-2) columns_.quaternion = {4, 5, 6, 7};
    if (kitti() || (header_.empty() && (preamble.empty() || IsBlankOrComment(preamble.front()))))
      return;
    warn_(absl::StrCat(file_.name(), ": its header does not name x, y, z, qx, qy, qz and qw, so ",
                       columns_.quaternion ? "the columns after the stamp are taken in that order."
                                           : "only positions are read."));
  }

  void GuessStampUnit() {
    std::vector<double> stamps;
    for (const Row& row : ahead_) {
      Split(row.text);
      const std::optional<double> value =
          columns_.stamp < std::ssize(cells_) ? ParseNumber(cells_[columns_.stamp]) : std::nullopt;
      if (value && std::isfinite(*value)) stamps.push_back(*value);
    }
    const StampUnit unit = UnitByValues(std::move(stamps), {});
    columns_.stamp_exponent = unit.exponent;
    if (!unit.doubt.empty()) warn_(absl::StrCat(file_.name(), ": ", unit.doubt));
  }

  // Returns false if one is missing.
  absl::StatusOr<bool> Read(std::span<const int> columns, double* values) const {
    for (const int column : columns) {
      const std::optional<double> value = ParseNumber(cells_[column]);
      if (!value && !IsMissing(cells_[column]))
        return base::BadInput(Place(), "'", std::string(cells_[column].substr(0, kShownBytes)),
                              "' is not a number. Mend or remove the line.");
      if (!value || !(std::abs(*value) < 1e15)) return false;
      *values++ = *value;
    }
    return true;
  }

  absl::StatusOr<bool> Parse(StampedPose& pose) {
    if (cells_.size() != count_ ||
        (header_.empty() && count_ != kPositionColumns && count_ < kTumColumns)) {
      return base::BadInput(
          Place(), "it has ", cells_.size(), " values. Each line should be: ",
          header_.empty() ? "t x y z qx qy qz qw" : header_.substr(0, 4 * kShownBytes), ".");
    }
    if (kitti()) {
      Eigen::Matrix<double, 3, 4, Eigen::RowMajor> matrix = decltype(matrix)::Zero();
      SUREFOOT_ASSIGN_OR_RETURN(
          const bool whole, Read(std::array{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, matrix.data()));
      pose = {std::chrono::seconds(rows_++), {matrix.leftCols<3>(), matrix.col(3)}};
      return whole;
    }
    const std::string_view cell = cells_[columns_.stamp];
    std::optional<Stamp> stamp = ParseStamp(cell, columns_.stamp_exponent.value_or(kSeconds));
    if (!stamp && IsMissing(cell)) return false;
    if (!stamp) stamp = ParseDateTime(cell);
    if (!stamp)
      return base::BadInput(Place(), "'", std::string(cell.substr(0, kShownBytes)),
                            "' is not a stamp. Give seconds or integer nanoseconds.");
    Eigen::Quaterniond q = Eigen::Quaterniond::Identity();
    SUREFOOT_ASSIGN_OR_RETURN(bool whole, Read(columns_.position, pose.pose.position.data()));
    if (whole && columns_.quaternion) {
      SUREFOOT_ASSIGN_OR_RETURN(whole, Read(*columns_.quaternion, q.coeffs().data()));
    }
    pose.stamp = *stamp;
    pose.pose.rotation = q.normalized().toRotationMatrix();
    return whole && q.norm() > 0;
  }

  TextFile file_;
  Warn warn_;
  std::deque<Row> ahead_;
  Row row_;
  std::vector<std::string_view> cells_;
  char delimiter_ = ' ';
  size_t count_ = 0;    // Of columns.
  std::string header_;  // If one names them.
  PoseColumns columns_;
  int64_t left_out_ = 0;
  std::string first_left_out_;
  int64_t rows_ = 0;
};

}  // namespace

std::unique_ptr<PoseSource> TrajectorySource(TextFile file, Warn warn) {
  return std::make_unique<PoseFile>(std::move(file), std::move(warn));
}

absl::StatusOr<std::unique_ptr<PoseSource>> OpenTrajectory(const std::filesystem::path& path,
                                                           Warn warn) {
  SUREFOOT_ASSIGN_OR_RETURN(TextFile file, TextFile::Open(path));
  return TrajectorySource(std::move(file), std::move(warn));
}

absl::StatusOr<evaluation::Trajectory> ReadAll(PoseSource& source) {
  evaluation::Trajectory trajectory;
  for (StampedPose pose;;) {
    SUREFOOT_ASSIGN_OR_RETURN(const bool more, source.Next(pose));
    if (!more) break;
    trajectory.push_back(pose);
  }
  if (!std::ranges::is_sorted(trajectory, {}, &StampedPose::stamp))
    std::ranges::stable_sort(trajectory, {}, &StampedPose::stamp);
  return trajectory;
}

void AppendPose(Stamp stamp, const Vector3& position, const Eigen::Quaterniond& orientation,
                char separator, std::string& text) {
  AppendStamp(stamp, text);
  for (const double value : position) AppendNumber(value, 6, text += separator);
  for (const double value : orientation.coeffs()) AppendNumber(value, 9, text += separator);
}

}  // namespace surefoot::logs
