// What a session keeps beside its pipeline, as bytes. All of their members are lasting.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "core/evaluation/running_score.h"

namespace surefoot::pipeline {

std::string Pack(const Output& output);
std::string Pack(const evaluation::RunningScore& score);

// Each fills in a newly made object, and fails as OpenEnvelope does.
absl::Status Unpack(const std::string& bytes, Output& output);
absl::Status Unpack(const std::string& bytes, evaluation::RunningScore& score);

}  // namespace surefoot::pipeline
