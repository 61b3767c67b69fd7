#pragma once

#include <vector>

#include "client/bridge/outputs.h"
#include "client/library/stream.h"

namespace surefoot::bridge {

// Of the estimate, and of each sensor that it has. `stream` is null while there is no session.
std::vector<Diagnosis> Diagnose(const Stream* stream);

}  // namespace surefoot::bridge
