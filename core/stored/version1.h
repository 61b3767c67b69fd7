#pragma once

#include <string_view>

#include "core/stored/envelope.h"

namespace surefoot {

// Turns a checkpoint of version 1, less its version, into a hand-over. Throws a std::exception if
// it is damaged.
void ReadVersion1(std::string_view bytes, Stored what, Fields out);

}  // namespace surefoot
