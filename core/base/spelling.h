#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace surefoot::base {

// " Did you mean 'x'?" for the candidate nearest to `name`, or nothing if there are no candidates.
std::string DidYouMean(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace surefoot::base
