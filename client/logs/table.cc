#include "client/logs/table.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_join.h"
#include "client/logs/cells.h"
#include "client/logs/numbers.h"

namespace surefoot::logs {
namespace {

constexpr size_t kLinesAhead = 100;  // In which to find the header and the stamps' unit.

size_t Decimals(std::string_view cell) {
  const size_t mark = cell.find_last_of(".,");
  return mark == std::string_view::npos ? 0 : cell.size() - mark;
}

}  // namespace

absl::StatusOr<Table> Table::Open(TextFile file, Warn warn, const StampHint& hint) {
  Table table(std::move(file), std::move(warn));
  SUREFOOT_RETURN_IF_ERROR(table.ReadHeader());
  table.FindStampUnit(hint);
  return table;
}

absl::StatusOr<Table> Table::OpenUnstamped(TextFile file, Warn warn,
                                           std::vector<std::string> names) {
  Table table(std::move(file), std::move(warn));
  table.unstamped_names_ = std::move(names);
  SUREFOOT_RETURN_IF_ERROR(table.ReadHeader());
  return table;
}

std::optional<int> Table::Find(std::initializer_list<std::string_view> names) const {
  for (const std::string_view name : names) {
    const auto found = std::ranges::find(columns_, Lower(name));
    if (found != columns_.end()) return static_cast<int>(found - columns_.begin());
  }
  for (const std::string_view name : names) {
    const auto found = std::ranges::find(names_, KeyOf(name), &ColumnName::key);
    if (found != names_.end()) return static_cast<int>(found - names_.begin());
  }
  return std::nullopt;
}

absl::StatusOr<int> Table::Require(std::initializer_list<std::string_view> names) const {
  const std::optional<int> column = Find(names);
  const std::string wanted(*names.begin());
  if (!column)
    return base::BadInput(name(), ": it has no column '", wanted,
                          "'. Add it, or correct its name in the header.");
  if (std::ranges::count(columns_, columns_[*column]) > 1) {
    return base::BadInput(name(), ": two columns are called '", wanted, "'. Remove or rename one.");
  }
  return *column;
}

bool Table::ReadLine(Line& line) {
  const std::optional<std::string_view> text = file_.Next();
  if (!text) {
    status_.Update(file_.status());
    return false;
  }
  line.text = *text;
  line.number = file_.line_number();
  line.ended = file_.line_was_ended();
  return true;
}

absl::Status Table::ReadHeader() {
  for (Line line; ahead_.size() < kLinesAhead && ReadLine(line);) ahead_.push_back(line);
  SUREFOOT_RETURN_IF_ERROR(status_);
  // A title or a comment may hold a word such as "time" too, so take the line with most columns.
  size_t most_columns = 0;
  size_t best_line = 0;
  char best_delimiter = 0;
  for (const char delimiter : {',', ';', '\t', '|', ' '}) {
    if (delimiter == ' ' && most_columns > 0) break;
    for (size_t i = 0; i < ahead_.size(); ++i) {
      if (!TryHeader(ahead_[i].text, delimiter) || columns_.size() <= most_columns) continue;
      most_columns = columns_.size();
      best_line = i;
      best_delimiter = delimiter;
    }
  }
  if (most_columns == 0 && !unstamped_names_.empty()) return AssumeHeader();
  if (most_columns == 0) {
    return base::BadInput(name(),
                          ": no header with a column 't' was found. Its first line should name the "
                          "columns, as in t,wx,wy,wz,ax,ay,az.");
  }
  header_ = ahead_[best_line].text;
  TryHeader(header_, best_delimiter);
  ahead_.erase(ahead_.begin(), ahead_.begin() + static_cast<ptrdiff_t>(best_line) + 1);
  return absl::OkStatus();
}

absl::Status Table::AssumeHeader() {
  const auto first = std::ranges::find_if_not(ahead_, IsBlankOrComment, &Line::text);
  for (const char delimiter : {';', '\t', ',', ' '}) {
    if (first == ahead_.end()) break;
    SplitCells(first->text, delimiter, cells_);
    header_ = absl::StrJoin(unstamped_names_, std::string(1, delimiter));
    if (cells_.size() == unstamped_names_.size() && TryHeader(header_, delimiter))
      return absl::OkStatus();
  }
  return base::BadInput(name(), ": it has no header. Its first line should be ",
                        absl::StrJoin(unstamped_names_, ","), ".");
}

bool Table::TryHeader(std::string_view line, char delimiter) {
  names_ = SplitHeader(line, delimiter);
  columns_.clear();
  for (const ColumnName& column : names_) columns_.push_back(column.name);
  const std::optional<int> stamp =
      unstamped_names_.empty() ? FindStampColumn(names_) : Find({unstamped_names_.front()});
  if (!stamp || columns_.size() < 2) return false;
  stamp_column_ = *stamp;
  delimiter_ = delimiter;
  return true;
}

void Table::FindStampUnit(const StampHint& hint) {
  const bool ros =
      std::ranges::any_of(columns_, [](const std::string& c) { return c.starts_with("field."); });
  if (const std::optional<int> named = ros ? 0 : UnitByName(names_[stamp_column_])) {
    stamp_exponent_ = *named;
    return;
  }
  std::vector<double> stamps;
  for (const Line& line : ahead_) {
    SplitCells(line.text, delimiter_, cells_);
    const std::optional<double> value =
        stamp_column_ < std::ssize(cells_) ? ParseNumber(cells_[stamp_column_]) : std::nullopt;
    if (value && std::isfinite(*value)) stamps.push_back(*value);
  }
  const StampUnit unit = UnitByValues(std::move(stamps), hint);
  stamp_exponent_ = unit.exponent;
  if (!unit.doubt.empty()) Note(unit.doubt);
}

bool Table::Next() {
  while (status_.ok()) {
    if (!ahead_.empty()) {
      line_ = std::move(ahead_.front());
      ahead_.pop_front();
    } else if (!ReadLine(line_)) {
      break;
    }
    // Files that were joined end to end repeat their header.
    if (IsBlankOrComment(line_.text) || Trim(line_.text) == Trim(header_)) continue;
    SplitCells(line_.text, delimiter_, cells_);
    if (IsCutOff()) {
      warn_(absl::StrCat(name(), ", line ", line_.number,
                         ": the last line is cut off, so it was left out."));
      break;
    }
    while (cells_.size() > columns_.size() && cells_.back().empty()) cells_.pop_back();
    while (cells_.size() < columns_.size() && columns_[cells_.size()].empty())
      cells_.emplace_back();
    if (cells_.size() != columns_.size()) {
      status_ = base::BadInput(
          name(), ", line ", line_.number, ": it has ", cells_.size(), " cells under a header of ",
          columns_.size(),
          ". Mend or remove the line; with decimal commas, separate cells by semicolons.");
      break;
    }
    const size_t decimals = Decimals(cells_.back());
    rows_with_those_decimals_ = std::exchange(last_cell_decimals_, decimals) == decimals
                                    ? std::min(rows_with_those_decimals_, 1000) + 1
                                    : 1;
    return !unstamped_names_.empty() || ReadStamp();
  }
  return false;
}

bool Table::IsCutOff() const {
  // Where every row has had the same number of decimals, fewer shows a cut inside the last number.
  constexpr int kRowsForAPattern = 50;
  return !line_.ended &&
         (cells_.size() < columns_.size() || (rows_with_those_decimals_ >= kRowsForAPattern &&
                                              Decimals(cells_.back()) < last_cell_decimals_));
}

bool Table::ReadStamp() {
  const std::string_view cell = cells_[stamp_column_];
  std::optional<Stamp> stamp = ParseStamp(cell, stamp_exponent_);
  if (!stamp) stamp = IsMissing(cell) ? kNoStamp : ParseDateTime(cell);
  if (!stamp) Fail(stamp_column_, "is not a stamp. Give seconds, integer nanoseconds or ISO 8601.");
  stamp_ = stamp.value_or(kNoStamp);
  return stamp.has_value();
}

double Table::Number(int column) {
  const std::string_view cell = cells_[column];
  const std::optional<double> value = ParseNumber(cell);
  if (!value && !IsMissing(cell))
    Fail(column, "is not a number. Mend it, or leave the cell empty.");
  // In a file that has both marks, one of them groups thousands.
  for (const char c : cell) {
    if (c != '.' && c != ',') continue;
    if (decimal_mark_ != 0 && c != decimal_mark_) {
      Fail(column,
           "has another decimal mark than the numbers before it. Use one, and do not group "
           "thousands.");
    }
    decimal_mark_ = c;
    break;
  }
  return value.value_or(std::numeric_limits<double>::quiet_NaN());
}

void Table::Fail(int column, std::string_view problem) {
  status_.Update(base::BadInput(name(), ", line ", line_.number, ", column '", columns_[column],
                                "': '", std::string(cells_[column].substr(0, kShownBytes)), "' ",
                                std::string(problem)));
}

}  // namespace surefoot::logs
