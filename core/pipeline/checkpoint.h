// What a session keeps beside its pipeline, as bytes. These are hand-overs alone, and lose nothing.
#pragma once

#include <string>

#include "absl/status/status.h"

namespace surefoot {

struct Output;
class RunningScore;

std::string Pack(const Output& output);
std::string Pack(const RunningScore& score);

// Each fills in a newly made object, and fails as OpenEnvelope does.
absl::Status Unpack(const std::string& bytes, Output& output);
absl::Status Unpack(const std::string& bytes, RunningScore& score);

}  // namespace surefoot
