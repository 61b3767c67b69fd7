// Cutting a line of a table into cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace surefoot::logs {

// Of a cell, in an error.
inline constexpr size_t kShownBytes = 40;

// Without the spaces around it, no-break ones included.
std::string_view Trim(std::string_view text);

// Cells lose their quotes and the spaces around them. A `delimiter` of ' ' means any run of blanks.
void SplitCells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

// Whether a line holds nothing but delimiters, or a comment.
bool IsBlankOrComment(std::string_view line);

std::string Lower(std::string_view text);

// Whether it is what people and spreadsheets put for a missing value, such as NaN or #DIV/0!.
bool IsMissing(std::string_view cell);

struct ColumnName {
  std::string name;  // In lower case, without its unit.
  std::string key;   // See KeyOf.
  std::string unit;  // In lower case, from brackets after the name.
};
// A name without its case and its separators, so that `Std East` is `std_east`.
std::string KeyOf(std::string_view name);

// The columns that a line names, if it is a header. It may be marked as a comment.
std::vector<ColumnName> SplitHeader(std::string_view line, char delimiter);

}  // namespace surefoot::logs
