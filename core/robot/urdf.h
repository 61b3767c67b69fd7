#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace urdf {
class ModelInterface;
}

namespace surefoot::robot {

inline constexpr size_t kMaxUrdfBytes = size_t{8} << 20;
inline constexpr int kMaxUrdfDepth = 64;
inline constexpr int kMaxUrdfAttributes = 64;
inline constexpr int kMaxUrdfLinks = 2000;

// Parses a URDF into a tree, or says what is wrong with it. Thread safe.
absl::StatusOr<std::shared_ptr<const urdf::ModelInterface>> ParseUrdf(const std::string& xml);

}  // namespace surefoot::robot
