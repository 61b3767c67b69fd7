#pragma once

#include "absl/status/statusor.h"
#include "core/config.h"
#include "surefoot/v1/config.pb.h"

namespace surefoot::convert {

absl::StatusOr<Config> FromProto(const v1::SessionConfig& proto);

}  // namespace surefoot::convert
