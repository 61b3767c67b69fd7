// State as bytes, for a session to carry on from. See also Pipeline::Save.
//
// A class with state lists it in `Serialize`, which both writes and reads; what follows from the
// configuration is left out. The lists are a stored format: see docs/architecture.md before
// changing one.
#pragma once

#include <string>

#include "absl/status/status.h"

namespace surefoot {

struct Output;
class RunningScore;

std::string Pack(const Output& output);
std::string Pack(const RunningScore& score);

// Each fills in a newly made object, and fails with DATA_LOSS.
absl::Status Unpack(const std::string& bytes, Output& output);
absl::Status Unpack(const std::string& bytes, RunningScore& score);

}  // namespace surefoot
