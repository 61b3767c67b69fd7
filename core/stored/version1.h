#pragma once

#include <string_view>

#include "core/stored/envelope.h"

namespace surefoot::stored {

// Turns a checkpoint of version 1, less its version, into lasting fields. Throws a std::exception
// if it is damaged.
void ReadVersion1(std::string_view bytes, Stored what, base::Archive out);

}  // namespace surefoot::stored
