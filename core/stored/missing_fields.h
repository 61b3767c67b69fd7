#pragma once

#include "core/base/archive.h"

namespace surefoot::stored {

// Gives a pipeline's checkpoint the lasting fields that an earlier release did not write, where
// their defaults would be wrong.
void AddMissingFields(base::Field& pipeline);

}  // namespace surefoot::stored
