#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/logs/stamp_unit.h"
#include "client/logs/text_file.h"
#include "core/base/status.h"
#include "core/stamp.h"

namespace surefoot::logs {

using Warn = std::function<void(const std::string&)>;

// Given to a row whose stamp is NaN or empty, so that the session skips it and counts it.
inline constexpr Stamp kNoStamp = Stamp::min();

// A table with a header and a column of stamps, as people and their tools really save them.
// docs/formats.md lists what that covers.
class Table {
 public:
  static absl::StatusOr<Table> Open(TextFile file, Warn warn, const StampHint& hint = {});

  // A table with these columns and no stamps. Without a header, they come in this order.
  static absl::StatusOr<Table> OpenUnstamped(TextFile file, Warn warn,
                                             std::vector<std::string> names);

  // The column with the first of these names that there is, in any letter case and, failing that,
  // with any separators. A unit in brackets is no part of a name.
  std::optional<int> Find(std::initializer_list<std::string_view> names) const;

  // Likewise, but its absence is an error.
  absl::StatusOr<int> Require(std::initializer_list<std::string_view> names) const;

  // In lower case and without units.
  const std::vector<std::string>& columns() const { return columns_; }

  int stamp_exponent() const { return stamp_exponent_; }

  // Warns, with the file in front of `text`.
  void Note(const std::string& text) const { warn_(name() + ": " + text); }

  // Moves to the next row. Returns false at the end, and after an error.
  bool Next();

  Stamp stamp() const { return stamp_; }
  std::string_view Text(int column) const { return cells_[column]; }

  // NaN for an empty cell. Text that is no number sets the status.
  double Number(int column);

  // Sets the status, with the file, the line and the cell in front of `problem`.
  void Fail(int column, std::string_view problem);

  const absl::Status& status() const { return status_; }
  const std::string& name() const { return file_.name(); }
  double progress() const { return file_.progress(); }

 private:
  struct Line {
    std::string text;
    int64_t number = 0;
    bool ended = true;
  };

  Table(TextFile file, Warn warn) : file_(std::move(file)), warn_(std::move(warn)) {}

  bool ReadLine(Line& line);
  absl::Status ReadHeader();
  absl::Status AssumeHeader();
  bool TryHeader(std::string_view line, char delimiter);
  void FindStampUnit(const StampHint& hint);
  bool IsCutOff() const;
  bool ReadStamp();

  TextFile file_;
  Warn warn_;
  absl::Status status_;
  char delimiter_ = ',';
  std::string header_;
  std::vector<std::string> columns_;
  std::vector<ColumnName> names_;
  std::vector<std::string> unstamped_names_;  // Empty if it has stamps.
  int stamp_column_ = 0;
  int stamp_exponent_ = 9;

  std::deque<Line> ahead_;
  Line line_;
  std::vector<std::string_view> cells_;  // Into line_.
  Stamp stamp_{};
  char decimal_mark_ = 0;
  size_t last_cell_decimals_ = 0;
  int rows_with_those_decimals_ = 0;
};

}  // namespace surefoot::logs
