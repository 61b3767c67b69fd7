#pragma once

#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace surefoot::server {

// Its time does not depend on where the two differ. `secret` must not be empty.
bool IsSameSecret(std::string_view given, std::string_view secret);

// Who may call. Until it has loaded a file, everyone may, as one owner. Thread safe.
class Tokens {
 public:
  enum class Need { kRead, kWrite };

  // Lines of `OWNER TOKEN [read-only]`. After a failure the tokens are as they were. No error
  // quotes the file.
  absl::Status Load(const std::filesystem::path& path);

  // The owner whose sessions the caller sees, given its `authorization` header.
  absl::StatusOr<std::string> Authorize(std::string_view header, Need need) const;

  bool several_owners() const;

 private:
  struct Grant {
    std::string owner;
    std::string token;
    bool read_only = false;
  };

  static absl::StatusOr<Grant> Parse(const std::vector<std::string>& words);

  mutable std::mutex mutex_;
  std::optional<std::vector<Grant>> grants_;
};

}  // namespace surefoot::server
