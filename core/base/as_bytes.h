#pragma once

#include <vector>

namespace surefoot {

// Has an archive copy a vector in one piece. For long vectors of numbers with no padding between.
template <typename T>
struct AsBytes {
  std::vector<T>& items;
};

}  // namespace surefoot
