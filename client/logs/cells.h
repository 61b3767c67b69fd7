// Cutting a line of a table into cells.
#pragma once

#include <string_view>
#include <vector>

namespace surefoot {

// Without the spaces around it, no-break ones included.
std::string_view Trim(std::string_view text);

// Cells lose their quotes and the spaces around them. A `delimiter` of ' ' means any run of blanks.
void SplitCells(std::string_view line, char delimiter, std::vector<std::string_view>& cells);

// Whether a line holds nothing but delimiters, or a comment.
bool IsBlankOrComment(std::string_view line);

}  // namespace surefoot
