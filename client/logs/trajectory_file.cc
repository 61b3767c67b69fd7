#include "client/logs/trajectory_file.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "client/logs/cells.h"
#include "client/logs/numbers.h"

namespace surefoot {
namespace {

constexpr size_t kPositionColumns = 4;
constexpr size_t kTumColumns = 8;
constexpr size_t kKittiColumns = 12;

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
    while (const std::optional<std::string_view> line = file_.Next()) {
      if (columns_ == 0 && !FindLayout(*line)) continue;
      if (IsBlankOrComment(*line)) continue;
      SplitCells(*line, delimiter_, cells_);
      while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
      if (cells_.size() < columns_ && !file_.line_was_ended()) {
        warn_(absl::StrCat(Place(), "the last line is cut off, so it was left out."));
        break;
      }
      SUREFOOT_ASSIGN_OR_RETURN(const bool valid, Parse(pose));
      if (valid) return true;
      if (!std::exchange(warned_, true))
        warn_(absl::StrCat(Place(), "poses with NaN or a zero quaternion are left out."));
    }
    SUREFOOT_RETURN_IF_ERROR(file_.status());
    if (columns_ == 0)
      return BadInput(file_.name(),
                      ": it holds no poses. Each line should be: t x y z qx qy qz qw.");
    return false;
  }

 private:
  std::string Place() const {
    return absl::StrCat(file_.name(), ", line ", file_.line_number(), ": ");
  }

  // Returns whether the line is the first row of poses.
  bool FindLayout(std::string_view line) {
    delimiter_ = DelimiterOf(line);
    SplitCells(line, delimiter_, cells_);
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() >= kPositionColumns && ParseNumber(cells_[1]) && ParseNumber(cells_[2]) &&
        !IsBlankOrComment(line)) {
      columns_ = cells_.size();
      constexpr double kLeastNanoseconds = 1e15;
      stamp_exponent_ = ParseNumber(cells_[0]) > kLeastNanoseconds ? 0 : 9;
      return true;
    }
    const std::string header = absl::AsciiStrToLower(std::string(line));
    has_header_ = has_header_ || (header.find("qx") != std::string::npos &&
                                  header.find("vx") != std::string::npos);
    for (const auto& [w, x] : {std::pair("q_rs_w", "q_rs_x"), {"qw", "qx"}, {"q_w", "q_x"}}) {
      if (header.find(x) != std::string::npos && header.find(w) < header.find(x))
        w_first_ = has_header_ = true;
    }
    return false;
  }

  absl::StatusOr<bool> Parse(StampedPose& pose) {
    const bool kitti = columns_ == kKittiColumns && !has_header_;
    if (cells_.size() != columns_ || (columns_ != kPositionColumns && columns_ < kTumColumns)) {
      return BadInput(Place(), "it has ", cells_.size(),
                      " values. Each line should be: t x y z qx qy qz qw.");
    }
    std::array<double, kKittiColumns> v = {0, 0, 0, 0, 0, 0, 0, 1};
    for (size_t i = kitti ? 0 : 1; i < (kitti ? kKittiColumns : std::min(columns_, kTumColumns));
         ++i) {
      const std::optional<double> value = ParseNumber(cells_[i]);
      if (!value)
        return BadInput(Place(), "'", std::string(cells_[i].substr(0, 40)),
                        "' is not a number. Mend or remove the line.");
      if (!(std::abs(*value) < 1e15)) return false;
      v[i] = *value;
    }
    if (kitti) {
      const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> matrix(v.data());
      pose = {std::chrono::seconds(rows_++), {matrix.leftCols<3>(), matrix.col(3)}};
      return true;
    }
    std::optional<Stamp> stamp = ParseStamp(cells_[0], stamp_exponent_);
    if (!stamp) stamp = ParseDateTime(cells_[0]);
    if (!stamp)
      return BadInput(Place(), "'", std::string(cells_[0].substr(0, 40)),
                      "' is not a stamp. Give seconds or integer nanoseconds.");
    const Eigen::Quaterniond q = w_first_ ? Eigen::Quaterniond(v[4], v[5], v[6], v[7])
                                          : Eigen::Quaterniond(v[7], v[4], v[5], v[6]);
    pose = {*stamp, {q.normalized().toRotationMatrix(), {v[1], v[2], v[3]}}};
    return q.norm() > 0;
  }

  TextFile file_;
  Warn warn_;
  std::vector<std::string_view> cells_;
  char delimiter_ = ' ';
  size_t columns_ = 0;
  int stamp_exponent_ = 9;
  bool has_header_ = false;
  bool w_first_ = false;
  bool warned_ = false;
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

absl::StatusOr<Trajectory> ReadAll(PoseSource& source) {
  Trajectory trajectory;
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

}  // namespace surefoot
