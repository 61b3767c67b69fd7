#include "client/logs/cells.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"

namespace surefoot::logs {
namespace {

// Whether it has no blanks or quotes, nor the rarer signs that come before those in ASCII.
bool IsPlain(std::string_view line) {
  signed char least = '(';
  for (const char c : line) least = std::min(least, static_cast<signed char>(c));
  return least == '(';
}

void SplitPlainCells(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  for (size_t end = 0; (end = line.find(delimiter)) != std::string_view::npos;
       line.remove_prefix(end + 1))
    cells.emplace_back(line.data(), end);
  cells.push_back(line);
}

bool StartsWithSpreadsheetError(std::string_view text) {
  // With the German and the French ones that differ.
  constexpr std::array<std::string_view, 17> kErrors = {
      "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!",   "#REF!",    "#VALUE!",  "#SPILL!", "#CALC!",
      "#ERROR!", "#NV",  "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#NOM?"};
  return std::ranges::any_of(kErrors, [&](std::string_view error) {
    return text.starts_with(error) &&
           (text.size() == error.size() || !absl::ascii_isalnum(text[error.size()]));
  });
}

}  // namespace

std::string_view Trim(std::string_view text) {
  const auto plain = [](char c) { return c > ' ' && c < 127; };
  if (text.empty() || (plain(text.front()) && plain(text.back()))) return text;
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    // The last three are a no-break space, a stray byte-order mark, and DOS's end of file.
    for (const std::string_view blank : {" ", "\t", "\u00A0", "\uFEFF", "\x1A"}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

void SplitCells(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  cells.clear();
  if (delimiter != ' ' && IsPlain(line)) return SplitPlainCells(line, delimiter, cells);
  size_t start = 0;
  bool quoted = false;
  for (size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      const char c = line[i];
      if (c == '"') quoted = !quoted;
      if (quoted || (c != delimiter && (delimiter != ' ' || c != '\t'))) continue;
    }
    std::string_view cell = Trim(line.substr(start, i - start));
    start = i + 1;
    if (cell.empty() && delimiter == ' ') continue;
    if (cell.size() >= 2 && (cell.front() == '"' || cell.front() == '\'') &&
        cell.back() == cell.front()) {
      cell = Trim(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
  }
}

bool IsBlankOrComment(std::string_view line) {
  line = Trim(line);
  const size_t first = line.find_first_not_of(",;|\t \"");
  if (first == std::string_view::npos || line.find_first_not_of('\0') == std::string_view::npos)
    return true;
  line.remove_prefix(first);
  return (line.starts_with('#') && !StartsWithSpreadsheetError(line)) || line.starts_with('%') ||
         line.starts_with("//");
}

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

bool IsMissing(std::string_view cell) {
  const std::string lower = Lower(cell);
  return lower.empty() || lower == "nan" || lower == "-nan" || lower == "na" || lower == "n/a" ||
         lower == "#n/a" || lower == "null" || lower == "none" || StartsWithSpreadsheetError(cell);
}

std::string KeyOf(std::string_view name) {
  std::string key = Lower(name);
  std::erase_if(key, [](char c) { return c == ' ' || c == '_' || c == '-' || c == '.'; });
  return key;
}

std::vector<ColumnName> SplitHeader(std::string_view line, char delimiter) {
  line = Trim(line);
  line.remove_prefix(std::min(line.find_first_not_of("#%"), line.size()));
  std::vector<std::string_view> cells;
  SplitCells(line, delimiter, cells);
  std::vector<ColumnName> columns;
  for (const std::string_view cell : cells) {
    const size_t bracket = std::min(cell.find_first_of("[("), cell.size());
    // Between blanks, a unit is a cell of its own.
    if (delimiter != ' ' || bracket > 0 || columns.empty()) {
      const std::string name = Lower(Trim(cell.substr(0, bracket)));
      columns.push_back({name, KeyOf(name)});
    }
    if (bracket + 2 <= cell.size())
      columns.back().unit = Lower(Trim(cell.substr(bracket + 1, cell.size() - bracket - 2)));
  }
  return columns;
}

}  // namespace surefoot::logs
