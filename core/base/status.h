// Early returns for functions that report errors as absl::Status.
#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define SUREFOOT_RETURN_IF_ERROR(expression)                                \
  do {                                                                      \
    if (absl::Status failure = (expression); !failure.ok()) return failure; \
  } while (false)

#define SUREFOOT_JOIN_(a, b) a##b
#define SUREFOOT_JOIN(a, b) SUREFOOT_JOIN_(a, b)
#define SUREFOOT_ASSIGN_OR_RETURN(target, expression)                                           \
  auto SUREFOOT_JOIN(result_, __LINE__) = (expression);                                         \
  if (!SUREFOOT_JOIN(result_, __LINE__).ok()) return SUREFOOT_JOIN(result_, __LINE__).status(); \
  target = *std::move(SUREFOOT_JOIN(result_, __LINE__))  // NOLINT(bugprone-macro-parentheses)

namespace surefoot::base {

// An error in what the user gave. Say the place, the cause and the fix.
template <typename... Parts>
absl::Status BadInput(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

}  // namespace surefoot::base
